"""The native Gymnasium vector env: a simulation with many rows."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import loky
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode
from gymnasium.vector import VectorEnv as GymnasiumVectorEnv
from gymnasium.vector.utils import batch_space

from ev_envs.core.pickling import SealedArrays
from ev_envs.core.screen import Screen
from ev_envs.core.seeds import Seeds
from ev_envs.core.splits import FIRST_TRAINING_SEED
from ev_envs.core.threads import in_threads
from ev_envs.core.varied import open_simulation

_Results = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]

_NO_LIMIT = (None, -1)  # Gymnasium's two spellings
_EVS_A_ROW = 25  # a row's step without vehicles takes as long as that of so many
_EVS_A_HANDOVER = 15_000  # likewise, of giving a thread its rows


class VectorEnv(SealedArrays, GymnasiumVectorEnv):
    """`num_envs` episodes at once. Row `i` plays the episodes of a single env seeded with `seed + i`.

    In validation and the test, the rows go on by sharing the split's episodes out.

    Args:
        autoreset_mode: `"NextStep"`, `"SameStep"` or `"Disabled"`, or that `AutoresetMode`.
        n_threads: How many threads step the rows. By default, as many as the batch and the cores make useful.
        max_episode_steps: Truncate each episode after this many steps, as `gym.make` does.
        repeats: How many neighbouring rows play the same episodes: those of the first of them. Their returns then
            differ only by what the policy did.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 10, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    simulation_class: ClassVar[Any]
    _sealed = ("simulation", "_n_steps", "_every_row")

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        n_threads: int | None = None,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        repeats: int = 1,
        **options: Any,
    ) -> None:
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        if mode not in [known.value for known in AutoresetMode]:
            raise ValueError(f"option autoreset_mode={mode!r}: should be 'NextStep', 'SameStep' or 'Disabled'")
        if max_episode_steps not in _NO_LIMIT and not (isinstance(max_episode_steps, int) and max_episode_steps > 0):
            raise ValueError(f"option max_episode_steps={max_episode_steps!r}: should be a whole number above 0")
        if n_threads is not None and n_threads < 1:
            raise ValueError(f"option n_threads={n_threads}: should be at least 1")
        if not (isinstance(repeats, int) and repeats > 0 and num_envs % repeats == 0):
            raise ValueError(f"option repeats={repeats!r}: should be a whole number that divides num_envs, {num_envs}")
        self.repeats = repeats
        self.autoreset_mode = AutoresetMode(mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._same_step = mode == AutoresetMode.SAME_STEP.value
        self._resets_itself = mode != AutoresetMode.DISABLED.value
        self._max_steps = None if max_episode_steps in _NO_LIMIT else max_episode_steps
        self._screen = Screen(render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        config = self.simulation_class.config_class.from_options(options)
        self.simulation = open_simulation(self.simulation_class, config, num_envs)
        self._seeds = Seeds(self.simulation, repeats)
        self.num_envs = num_envs
        self.single_observation_space, self.single_action_space = self.simulation.shown_spaces()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        n_evs = num_envs * (self.simulation.evs_per_step + _EVS_A_ROW)
        useful = min(loky.cpu_count(), math.isqrt(n_evs // _EVS_A_HANDOVER))  # the caller hands over one by one
        self._n_threads = 1 if config.vary else max(min(n_threads or useful, num_envs), 1)  # `vary` steps in Python
        self._rngs: list[np.random.Generator] = []
        self._n_steps = np.zeros(num_envs, np.int64)  # of each row's episode; counted only under a limit
        self._every_row = np.arange(num_envs)
        self._all_present = np.ones(num_envs, np.bool_)
        self._mask_names = tuple(f"_{name}" for name in (*self.simulation.term_names, *self.simulation.details))
        self._all_masks = np.ones((len(self._mask_names), num_envs), np.bool_)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start every row anew, or those of `options["reset_mask"]`. `seed` is the first row's, or a list of each's."""
        options = dict(options or {})
        chosen = self._check_reset_mask(options.pop("reset_mask", None))
        if seed is None or isinstance(seed, int | np.integer):
            super().reset(seed=None if seed is None else int(seed))
            rows_a_seed = self.repeats if self.simulation.split.is_held_out else 1  # so that no episode is passed over
            seed = [None if seed is None else int(seed) + row // rows_a_seed for row in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise ValueError(f"{len(seed)} seeds were given for {self.num_envs} envs")
        if self.repeats > 1:
            seed = self._shared_seeds(seed, of_all_rows=bool(chosen.all()))
        seed = list(seed)
        for row, row_seed in enumerate(seed):
            is_drawn = chosen[row] and (row_seed is not None or not options)
            seed[row] = self._seeds.take(self.simulation, row, row_seed) if is_drawn else None
        rngs = [
            self._rngs[row] if self._rngs and row_seed is None else seeding.np_random(row_seed)[0]
            for row, row_seed in enumerate(seed)
        ]
        for row in chosen.nonzero()[0].tolist():
            self.simulation.reset(row, rngs[row], options, seed[row])
        self._rngs = rngs
        self._n_steps[chosen] = 0
        return self.simulation.observation.copy(), self._with_masks({}, chosen)

    def step(self, actions: Any) -> _Results:
        simulation = self.simulation
        self._require_episodes()
        actions = simulation.check_actions(actions, (self.num_envs,))
        if self._max_steps is not None or np.count_nonzero(simulation.done):  # quicker than any()
            stepped = ~simulation.done  # under next-step autoreset, the others start anew instead
            in_threads(self._n_threads, simulation.step, actions, stepped.nonzero()[0])
            return self._results_with_ends(stepped)
        in_threads(self._n_threads, simulation.step, actions, self._every_row)
        if np.count_nonzero(simulation.done):
            return self._results_with_ends(self._all_present)
        info = self._step_values()
        info.update(zip(self._mask_names, self._all_masks.copy(), strict=False))
        terminated, truncated = simulation.done.copy(), simulation.done.copy()
        return simulation.observation.copy(), simulation.reward.copy(), terminated, truncated, self._with_masks(info)

    def render(self) -> Any:
        return self.call("render")

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """For each row, what a single env gives for this attribute or method, as in Gymnasium's `SyncVectorEnv`."""
        simulation, rows = self.simulation, range(self.num_envs)
        of_a_row: dict[str, Callable[[int], Any]] = {
            "scenario": simulation.scenarios.__getitem__,
            "day": simulation.days.__getitem__,
            "config": simulation.config_of,
            "drawn_options": simulation.drawn_options,
            "view": simulation.view,
            "render": lambda row: self._screen.show(simulation, row),
        }
        if (masks := simulation.action_mask) is not None:
            of_a_row["action_masks"] = lambda row: masks[row].copy()
        of_all = {
            "observation_space": self.single_observation_space,
            "action_space": self.single_action_space,
            "render_mode": self.render_mode,
            "metadata": self.metadata,
            "spec": self.spec,
        }
        if arguments or keywords or name not in of_a_row | of_all:
            offered = ", ".join([*of_a_row, *of_all])
            raise AttributeError(f"cannot call {name} so: the rows are no separate envs, and offer only {offered}")
        if name in of_all:
            return (of_all[name],) * self.num_envs
        if not self._rngs and name != "config":
            raise ResetNeeded(f"call reset() before {name}")
        return tuple(map(of_a_row[name], rows))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """`call`, under its other name."""
        return self.call(name)

    def _shared_seeds(self, seeds: Sequence[int | None], *, of_all_rows: bool) -> list[int | None]:
        """Rows draw equal episodes from equal seeds. A reset of all gives them one, as some may be ahead."""
        shared = []
        for first in range(0, self.num_envs, self.repeats):
            seed, rng = seeds[first], self._rngs[first] if self._rngs else self.np_random
            if seed is None and of_all_rows and not self.simulation.split.is_held_out:
                seed = int(rng.integers(FIRST_TRAINING_SEED, 2**62))
            shared += [seed] * self.repeats
        return shared

    def _results_with_ends(self, stepped: np.ndarray) -> _Results:
        """What `step` returns if an episode may have ended, in this step or in the last."""
        simulation = self.simulation
        reward = simulation.reward.copy()
        terminated = simulation.done & stepped
        truncated = self._truncate(stepped)
        info = _masked(self._step_values(), stepped)
        if np.count_nonzero(simulation.done):
            ended = terminated | truncated
            reward[~stepped] = 0.0
            info |= self._metrics(terminated)
            if self._same_step:
                info = self._with_final(info, ended)
            self._restart(ended if self._same_step else ~stepped)
        return simulation.observation.copy(), reward, terminated, truncated, self._with_masks(info)

    def _step_values(self) -> dict[str, Any]:
        simulation = self.simulation
        by_term = simulation.terms.T.copy()
        values = dict(zip(simulation.term_names, by_term, strict=False))
        for name, array in simulation.details.items():
            values[name] = array.copy()
        return values

    def _check_reset_mask(self, mask: Any) -> np.ndarray:
        if mask is None:
            return np.ones(self.num_envs, np.bool_)
        mask = np.asarray(mask)
        if mask.dtype != np.bool_ or mask.shape != (self.num_envs,):
            raise ValueError(f"the reset option 'reset_mask' takes {self.num_envs} booleans")
        if not self._rngs and not mask.all():
            raise ResetNeeded("reset every row before using 'reset_mask'")
        return mask

    def _require_episodes(self) -> None:
        if not self._rngs:
            raise ResetNeeded("call reset() before step()")
        if not self._resets_itself and self.simulation.done.any():
            row = self.simulation.done.argmax()
            raise ResetNeeded(f"the episode of row {row} has ended: call reset() with the option 'reset_mask'")

    def _truncate(self, stepped: np.ndarray) -> np.ndarray:
        """End the episodes that have had `max_episode_steps`, and say which."""
        if self._max_steps is None:
            return np.zeros(self.num_envs, np.bool_)
        self._n_steps += stepped
        truncated = stepped & (self._n_steps >= self._max_steps)
        self.simulation.done |= truncated
        return truncated

    def _restart(self, which: np.ndarray) -> None:
        rows = which.nonzero()[0]
        if self.simulation.split.is_held_out:
            for row in rows.tolist():
                seed = self._seeds.take(self.simulation, row, None)
                self.simulation.reset(row, np.random.default_rng(seed), seed=seed)
        elif self._n_threads > 1 and self.simulation.draws_in_threads:
            in_threads(self._n_threads, self._draw_and_load, threading.Lock(), rows)
        elif rows.size:
            self.simulation.restart(rows, [self._rngs[row] for row in rows.tolist()])
        self._n_steps[rows] = 0

    def _draw_and_load(self, lock: threading.Lock, rows: np.ndarray) -> None:
        for row in rows.tolist():
            scenario = self.simulation.draw(self._rngs[row])
            with lock:  # loading may replace arrays that all rows share
                self.simulation.start(row, scenario)

    def _metrics(self, terminated: np.ndarray) -> dict[str, Any]:
        """The info's entries for the episodes that have just run to their end."""
        if not terminated.any():
            return {}
        by_name = {}
        for name, values in self.simulation.metrics_of(terminated.nonzero()[0]).items():
            by_name[name] = np.zeros(self.num_envs)
            by_name[name][terminated] = values
        return {"metrics": _masked(by_name, terminated), "_metrics": terminated.copy()}

    def _with_final(self, info: dict[str, Any], ended: np.ndarray) -> dict[str, Any]:
        """Move the ended rows' info under `final_info`, as Gymnasium's same-step autoreset does."""
        metrics = {name: info.pop(name) for name in ("metrics", "_metrics") if name in info}
        values = {name: array for name, array in info.items() if not name.startswith("_")}
        masks = self.simulation.action_mask
        final_masks = {} if masks is None else {"action_mask": masks.copy()}
        final_observations = np.full(self.num_envs, None)
        for row in ended.nonzero()[0]:
            final_observations[row] = self.simulation.observation[row].copy()
        return _masked({name: array.copy() for name, array in values.items()}, ~ended) | {
            "final_obs": final_observations,
            "_final_obs": ended.copy(),
            "final_info": _masked(values | final_masks, ended) | metrics,
            "_final_info": ended.copy(),
        }

    def _with_masks(self, info: dict[str, Any], rows: np.ndarray | None = None) -> dict[str, Any]:
        if self.simulation.action_mask is not None:
            info["action_mask"] = self.simulation.action_mask.copy()
            info["_action_mask"] = np.ones(self.num_envs, np.bool_) if rows is None else rows.copy()
        return info


def _masked(values: dict[str, np.ndarray], present: np.ndarray) -> dict[str, Any]:
    """Gymnasium's form of a vector info: zeros in the other rows, and a `_name` mask beside each array."""
    if np.count_nonzero(present) < present.size:  # quicker than all()
        for array in values.values():
            array[~present] = 0
    return values | {f"_{name}": present.copy() for name in values}
