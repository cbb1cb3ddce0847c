"""The names of a task's splits."""

from ev_envs.core.config import Config

SPLITS = ("train", "validation", "test")


def check_seed_split(split: str | None, config: Config) -> None:
    """Generated days are split by the seed alone, so the option changes nothing. On files it would only seem to."""
    if split is None:
        return
    if split not in SPLITS:
        raise ValueError(f"option split={split!r}: should be one of {', '.join(SPLITS)}")
    if any(getattr(config, name) is not None for name in config.dated_options()):
        raise ValueError("option split does not divide your own data: give dates instead")
