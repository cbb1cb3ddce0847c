"""Independent PPO on the street, with or without a constraint: `python examples/ippo.py METHOD [--task TASK]`.

All houses share one small network, and each acts on its own observation. `ippo` learns from the houses' own rewards.
`ppo-lagrangian` learns from the reward without the price of harm, less a multiplier times the cost, and raises that
multiplier while the cost is too high. `ippo-unpriced` has neither the price nor the constraint.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

import ev_envs
import training
from ev_envs.multi_agent import vector_env
from ev_envs.wrappers import SafetyStep

METHODS = ("ippo", "ppo-lagrangian", "ippo-unpriced")
TASK, OPTIONS = "EVFeeder-Stressed-v0", {"observation": "full"}
N_ROWS, STEPS, CURVE_POINTS = 8, 400_000, 6
WIDTH, LEARNING_RATE, N_MINIBATCHES, N_EPOCHS, CLIP, GAE_LAMBDA = 32, 3e-3, 16, 2, 0.2, 0.9
FIRST_NOISE, LAST_NOISE = 0.6, 0.1
MULTIPLIER_RATE = 0.1
# The share of its budget that training aims at, chosen on validation. A few bad days make most of the cost, so a
# test's mean needs a margin. Norway's drivers charge far more in winter than in the months of its training.
AIMED_SHARES = {"EVFeeder-v0": 0.3, "EVFeeder-Stressed-v0": 0.3, "EVFeeder-Norway-v0": 0.15}


class Network(nn.Module):
    """Two layers on whitened inputs: the prices of different hours are much alike, and their differences matter."""

    def __init__(self, n_inputs: int, n_outputs: int) -> None:
        super().__init__()
        self.mean, self.whitening = nn.Buffer(torch.zeros(n_inputs)), nn.Buffer(torch.eye(n_inputs))
        hidden = nn.Linear(n_inputs, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH), nn.ReLU()
        self.layers = nn.Sequential(*hidden, nn.Linear(WIDTH, n_outputs))

    def calibrate(self, observations: torch.Tensor) -> None:
        scale = observations.std(0).clamp(min=0.01)
        variances, axes = torch.linalg.eigh((observations / scale).T.cov())
        self.mean[:], self.whitening[:] = observations.mean(0), axes / (variances + 0.05).sqrt() / scale[:, None]

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return self.layers((observations - self.mean) @ self.whitening)


@torch.no_grad()
def play(envs: Any, actor: Network, noise: float) -> tuple[torch.Tensor, ...]:
    """One episode in each row: the observations, the actions and the (reward, cost), each by [step, row, house]."""
    observations, steps, ended = envs.reset()[0], [], False
    while not ended:
        seen = torch.as_tensor(observations)
        actions = torch.normal(actor(seen), noise)
        observations, rewards, costs, terminated, _, _ = envs.step(actions.numpy())
        signals = np.stack([rewards * rewards.shape[1], costs], -1)  # the env divides its reward by the number of cars
        steps.append((seen, actions, torch.as_tensor(signals, dtype=torch.float32)))
        ended = terminated.all()
    return tuple(map(torch.stack, zip(*steps, strict=True)))


def advantages_of(signals: torch.Tensor, values: torch.Tensor, is_charging: torch.Tensor) -> torch.Tensor:
    """Generalised advantages without a discount. A house's trajectory ends when its car is full or leaves."""
    advantages, later = torch.zeros_like(signals), torch.zeros_like(signals[0])
    for step in reversed(range(len(signals))):
        advantages[step] = (signals[step] + later - values[step]) * is_charging[step, ..., None]
        later = values[step] + GAE_LAMBDA * advantages[step]
    return advantages


def train(method: str, task: str, folder: Path, seed: int = 0, steps: int = STEPS) -> None:
    """Write a run's `actor.pt` and `curve.csv` into `folder`."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # the networks are too small for more
    envs: Any = SafetyStep(vector_env(task, N_ROWS, reward="default" if method == "ippo" else "unpriced", **OPTIONS))
    envs.reset(seed=N_ROWS * seed)
    layout, n_inputs = envs.unwrapped.single_observation_space.layout, envs.single_observation_space.shape[1]
    most_kw = [*layout.shared, *layout.vehicle].index("most_kw")
    actor, critic = Network(n_inputs, 1), Network(n_inputs, 2)
    seen = play(envs, actor, FIRST_NOISE)[0]
    for network in (actor, critic):
        network.calibrate(seen[seen[..., most_kw] > 0])
    optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()], fused=True)
    curve, multiplier = training.Curve(task, folder, options=OPTIONS), 0.0
    steps_a_round = len(seen) * N_ROWS
    n_rounds = max(steps // steps_a_round - 1, 1)  # the calibration was one too

    for done in range(1, n_rounds + 1):
        left = 1 - (done - 1) / n_rounds
        optimiser.param_groups[0]["lr"], noise = LEARNING_RATE * left, LAST_NOISE + (FIRST_NOISE - LAST_NOISE) * left
        seen, actions, signals = play(envs, actor, noise)
        if method == "ppo-lagrangian":
            cost_kwh, aimed_kwh = float(signals[..., 1].sum()) / N_ROWS, AIMED_SHARES[task] * ev_envs.cost_budget(task)
            multiplier = max(multiplier + MULTIPLIER_RATE * (cost_kwh / aimed_kwh - 1), 0.0)

        is_charging = seen[..., most_kw] > 0  # the other houses have nothing to choose
        seen, actions, values = seen[is_charging], actions[is_charging], torch.zeros_like(signals)
        with torch.no_grad():
            values[is_charging], old_errors = critic(seen), (actions - actor(seen)).square()
        both = advantages_of(signals, values, is_charging)[is_charging]
        targets, advantages = both + values[is_charging], both[:, :1] - multiplier * both[:, 1:]
        advantages = (advantages - advantages.mean()) / advantages.std()
        for _ in range(N_EPOCHS):
            for batch in torch.randperm(len(seen)).chunk(N_MINIBATCHES):
                ratios = ((old_errors[batch] - (actions[batch] - actor(seen[batch])).square()) / (2 * noise**2)).exp()
                gains = torch.minimum(ratios * advantages[batch], ratios.clamp(1 - CLIP, 1 + CLIP) * advantages[batch])
                optimiser.zero_grad()
                ((critic(seen[batch]) - targets[batch]).square().mean() - gains.mean()).backward()
                optimiser.step()
        if done * CURVE_POINTS % n_rounds < CURVE_POINTS:
            curve.record(training.EachAgent(actor, batched=True), (done + 1) * steps_a_round)
    torch.save(actor.state_dict(), folder / "actor.pt")


def load(folder: Path) -> training.EachAgent:
    """The `loader` of a `policy.toml`."""
    weights = torch.load(folder / "actor.pt")
    actor = Network(len(weights["mean"]), 1)
    actor.load_state_dict(weights)
    return training.EachAgent(actor, batched=True)


def main(method: str, task: str = TASK, seeds: int = 3, steps: int = STEPS) -> None:
    for seed in range(seeds):
        folder = Path("runs", method, task, f"seed-{seed}")
        train(method, task, folder, seed, steps)
        print(f"{folder} is trained")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=METHODS)
    parser.add_argument("--task", default=TASK, choices=AIMED_SHARES)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--steps", type=int, default=STEPS)
    main(**vars(parser.parse_args()))
