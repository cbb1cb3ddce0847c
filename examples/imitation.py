"""Record a baseline as a Minari dataset and fit a linear policy to it: `python examples/imitation.py`."""

import minari
import numpy as np

import training

ENV_ID, DATASET_ID, OPTIONS = "EVGuangdongRT-v0", "guangdong/track-v0", {"n_evs": 200}


def main(recorded: int = 100, episodes: int = 10) -> None:
    if DATASET_ID not in minari.list_local_datasets():
        training.record(ENV_ID, "track", DATASET_ID, episodes=recorded, options=OPTIONS)
    days = list(minari.load_dataset(DATASET_ID))
    observations = np.concatenate([day.observations[:-1] for day in days])
    weights = np.linalg.lstsq(observations, np.concatenate([day.actions for day in days]))[0]
    policies = {"imitation": lambda observation: observation @ weights, "track": "track", "greedy": "greedy"}
    print(training.evaluate(ENV_ID, policies, episodes=episodes, options=OPTIONS).groupby("policy")["return"].mean())


if __name__ == "__main__":
    main()
