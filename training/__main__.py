"""`python -m training` is `ev-envs`."""

from training.cli import main

if __name__ == "__main__":
    main()
