"""Start a search from a network that is fitted to what the problem's reference method does."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch.nn.functional import softsign

import baselines
from baselines.episode import make_env, play_on
from ev_envs.core.env import Env
from ev_envs.core.observation import LIMIT, Layout
from ev_envs.core.splits import FIRST_TRAINING_SEED
from training.learning.direct.evolution import Evolution
from training.learning.direct.settings import ImitationRecipe
from training.policies.entity_kernel import MEAN, SCALE, Norms
from training.problems.common.rule import GROUP_UNIT

_BATCH, _EPOCHS, _MOST_UPDATES = 1024, 40, 8000
_LEARNING_RATE = 0.03
_LEAST_CHOICE = 1e-4  # between a vehicle's least and most power, as observed
_TOP_PRIORITY = 0.8  # a priority never reaches 1
_SET_POINT_WEIGHT = 5.0


class Lessons(NamedTuple):
    """What the teacher saw and did. Of the vehicles, only those that had a choice are kept."""

    context: np.ndarray  # [step, input]
    units: np.ndarray  # [step, unit, input]
    unit_targets: np.ndarray  # [step, unit, the action or the least or the most one that makes a difference]
    vehicle_steps: np.ndarray  # [vehicle]
    vehicles: np.ndarray  # [vehicle, input]
    vehicle_targets: np.ndarray  # [vehicle]
    choices: np.ndarray  # [vehicle]: between its least and most power


def imitate(
    search: Evolution, recipe: ImitationRecipe, env_id: str, options: Mapping[str, Any], rng: np.random.Generator
) -> None:
    """Let the reference method play its share of the steps, and move the search's centre to its actions."""
    suite = baselines.suite(env_id)
    teacher, episodes = suite.policies[suite.reference](), list[Lessons]()
    env = make_env(env_id, teacher, {"split": "train", **options})
    last_step = search.steps + round(recipe.imitated_share * recipe.steps)
    while not episodes or search.steps < last_step:
        episodes.append(_watch(env, teacher, int(rng.integers(FIRST_TRAINING_SEED, 2**62)), options["control"]))
        search.steps += len(episodes[-1].context)
    firsts = np.cumsum([0, *(len(episode.context) for episode in episodes[:-1])])
    in_turn = [
        one._replace(vehicle_steps=one.vehicle_steps + first) for one, first in zip(episodes, firsts, strict=True)
    ]
    lessons = Lessons(*map(np.concatenate, zip(*in_turn, strict=True)))
    if lessons.choices.size:
        has_set_point = options["control"] != "vehicle"
        search.centre = _fit(search, _normalised(lessons, search.norms), has_set_point, recipe.weight_decay, rng)


def _watch(env: Env, teacher: baselines.Policy, seed: int, control: str) -> Lessons:
    """The teacher sets each vehicle's power. Its total becomes a set point of the learner's `control`."""
    layout: Layout = env.simulation.layout
    first, _ = env.reset(seed=seed)
    two_way = env.view().vehicles.two_way  # type: ignore[attr-defined]
    steps = list(play_on(env, teacher, seed, first, in_space=True))
    shared, units, vehicles = layout.split(np.array([first, *(step.observation for step in steps[:-1])]))
    actions = np.array([step.action for step in steps])

    targets = np.tile([0.0, -1.0, 1.0], (len(steps), layout.n_units, 1))
    targets[:, 1:, 0] = actions[:, layout.n_vehicles :]  # of a battery
    ends = [list(layout.unit).index(name) for name in ("least_kw", "most_kw")]
    powers_kw = np.column_stack(
        [[step.info["power_kw"] / env.config.n_evs for step in steps], GROUP_UNIT * units[:, 0, ends]]
    )
    shares = powers_kw / env.config.model_copy(update={"control": control}).set_point_kw_per_ev
    targets[:, 0] = shares if two_way else 2 * shares - 1

    least, most = (vehicles[..., list(layout.vehicle).index(name)] for name in ("least_kw", "most_kw"))
    chosen = np.nonzero(most - least > _LEAST_CHOICE)
    context = np.hstack([shared, units.mean(axis=1)])
    return Lessons(context, units, targets, chosen[0], vehicles[chosen], actions[chosen], (most - least)[chosen])


def _normalised(lessons: Lessons, norms: Norms) -> Lessons:
    inputs = zip(norms, (lessons.context, lessons.units, lessons.vehicles), strict=True)
    context, units, vehicles = (((values - norm[MEAN]) * norm[SCALE]).clip(-LIMIT, LIMIT) for norm, values in inputs)
    with_bias = np.pad(context, ((0, 0), (0, 1)), constant_values=1)
    return lessons._replace(
        context=with_bias, units=units, vehicles=vehicles, choices=lessons.choices / lessons.choices.mean()
    )


def _fit(
    search: Evolution, lessons: Lessons, has_set_point: bool, weight_decay: float, rng: np.random.Generator
) -> np.ndarray:
    torch.set_num_threads(1)
    centre, scale = torch.tensor(search.centre, dtype=torch.float32, requires_grad=True), search.parameters.scale
    n_updates = min(1 + _EPOCHS * lessons.choices.size // _BATCH, _MOST_UPDATES)
    optimiser = torch.optim.AdamW([centre], _LEARNING_RATE, weight_decay=weight_decay)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.01, n_updates)
    for _ in range(n_updates):
        weights = search.parameters.split(centre * torch.from_numpy(scale))
        optimiser.zero_grad()
        _loss(weights, lessons, rng.integers(lessons.choices.size, size=_BATCH), has_set_point, rng).backward()
        optimiser.step()
        schedule.step()
    return centre.detach().numpy()


def _loss(
    weights: list[torch.Tensor], lessons: Lessons, picks: np.ndarray, has_set_point: bool, rng: np.random.Generator
) -> torch.Tensor:
    """A set point fits the teacher's median, which holds a peak. A power fits its mean, which spreads a load."""
    steps, targets = lessons.vehicle_steps[picks], _tensor(lessons.vehicle_targets[picks])
    of_vehicles = softsign(_outputs(weights[3:], lessons.context[steps], lessons.vehicles[picks]))
    choices = _tensor(lessons.choices[picks])
    if not has_set_point:
        actions = of_vehicles + _outputs(weights[:3], lessons.context[steps], lessons.units[steps, 0])
        return (choices * _error(actions, targets, -1.0, 1.0) ** 2).mean()
    steps = rng.integers(len(lessons.context), size=_BATCH // 2)
    of_units = _outputs(weights[:3], lessons.context[steps, None], lessons.units[steps])
    errors = _error(of_units, *_tensor(lessons.unit_targets[steps]).unbind(-1))
    return (choices * (of_vehicles - _TOP_PRIORITY * targets) ** 2).mean() + _SET_POINT_WEIGHT * errors.abs().mean()


def _outputs(weights: list[torch.Tensor], context: np.ndarray, own: np.ndarray) -> torch.Tensor:
    """The arithmetic of `entity_kernel`, in a form that has gradients."""
    of_context, of_own, to_output = weights
    neurons = _tensor(context) @ of_context.T + _tensor(own) @ of_own
    return neurons[..., 0] + 2 * softsign(neurons[..., 1:]) @ to_output


def _error(action: torch.Tensor, target: torch.Tensor, least: Any, most: Any) -> torch.Tensor:
    """Where the teacher is at an end of what can be done, to go beyond it is no error."""
    is_beyond = ((target >= most - _LEAST_CHOICE) & (action > target)) | (
        (target <= least + _LEAST_CHOICE) & (action < target)
    )
    return torch.where(is_beyond, 0.0, action - target)


def _tensor(values: np.ndarray) -> torch.Tensor:
    return torch.as_tensor(values, dtype=torch.float32)
