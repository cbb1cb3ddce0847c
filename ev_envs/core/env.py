"""The Gymnasium env: a simulation with a batch of one."""

from typing import TYPE_CHECKING, Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from ev_envs.core.pickling import SealedArrays
from ev_envs.core.screen import Screen
from ev_envs.core.seeds import Seeds
from ev_envs.core.varied import open_simulation

__all__ = ["Env"]

if TYPE_CHECKING:
    from ev_envs.core.view import View

_ONLY_ROW = np.zeros(1, np.int64)


class Env(SealedArrays, gymnasium.Env):
    """One episode at a time of the problem that `simulation_class` names."""

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 10}  # noqa: RUF012
    simulation_class: ClassVar[Any]

    def __init__(self, render_mode: str | None = None, split: Any = None, **options: Any) -> None:
        self._screen = Screen(render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        config = self.simulation_class.config_class.from_options({**options, "split": split})
        self.simulation = open_simulation(self.simulation_class, config, 1)
        self._seeds = Seeds(self.simulation)
        self.observation_space, self.action_space = self.simulation.shown_spaces()

    @property
    def config(self) -> Any:
        """The validated options: the config class of this problem. With `vary`, after a reset, the episode's own."""
        return self.simulation.config

    @property
    def drawn_options(self) -> dict[str, Any]:
        """The options that this episode drew from `vary`."""
        self._require_reset("drawn_options")
        return self.simulation.drawn_options(0)

    @property
    def scenario(self) -> Any:
        """The whole of this episode's draw, future included: for bounds and clairvoyant policies."""
        self._require_reset("scenario")
        return self.simulation.scenarios[0]

    @property
    def day(self) -> np.datetime64 | None:
        """On real data, the date on which this episode starts."""
        self._require_reset("day")
        return self.simulation.days[0]

    def view(self) -> "View":
        """What the operator knows now: for online policies."""
        self._require_reset("view()")
        return self.simulation.view(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start the split's episode of this seed, or the one given as `options={"scenario": env.scenario}`.

        Without a seed, training draws a new episode, and validation and the test give their next.
        """
        if seed is not None or not options:
            seed = self._seeds.take(self.simulation, 0, seed)
        super().reset(seed=seed)
        self.simulation.reset(0, self.np_random, options, seed)
        return self._emit({})

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Apply an action. `info` has the step's terms in natural units, and at the end the episode's `metrics`.

        `info["cost"]` is the step's harm that a policy could have avoided, in kWh not delivered or above a limit.
        """
        simulation = self.simulation
        if simulation.scenarios[0] is None or simulation.done.item():
            self._require_reset("step()")
            raise ResetNeeded("the episode has ended: call reset() before step()")
        simulation.step(simulation.check_actions(action, ()), _ONLY_ROW)
        info = dict(zip(simulation.term_names, simulation.terms[0].tolist()))  # noqa: B905 - `strict` is slow
        for name, values in simulation.details.items():
            info[name] = values[0].copy()
        done = simulation.done.item()
        if done:
            info["metrics"] = simulation.metrics(0)
        observation, info = self._emit(info)
        return observation, simulation.reward.item(), done, False, info

    def render(self) -> Any:
        """A picture of the episode so far: an array under `rgb_array`, and a window under `human`."""
        self._require_reset("render()")
        return self._screen.show(self.simulation, 0)

    def close(self) -> None:
        """Close the window, if there is one."""
        self._screen.close()

    def _emit(self, info: dict[str, Any]) -> tuple[np.ndarray, dict[str, Any]]:
        if self.simulation.action_mask is not None:
            info["action_mask"] = self.simulation.action_mask[0].copy()
        if self.render_mode == "human":
            self.render()
        return self.simulation.observation[0].copy(), info

    def _require_reset(self, what: str) -> None:
        if self.simulation.scenarios[0] is None:
            raise ResetNeeded(f"call reset() before {what}")
