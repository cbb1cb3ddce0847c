"""Stable-Baselines3 policies with one small network for all units and another for all vehicles."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from ev_envs.core.observation import Layout

_UNIT_WIDTH, _VEHICLE_WIDTH = 64, 16
_FIRST_OUTPUT_GAIN = 0.01


def _mlp(n_inputs: int, width: int, activation: type[nn.Module]) -> nn.Sequential:
    return nn.Sequential(nn.Linear(n_inputs, width), activation(), nn.Linear(width, width), activation())


class _EntityNetworks(nn.Module):
    """Stands in for Stable-Baselines3's `MlpExtractor`.

    The actor gives the action's means, or the units' scores. With vehicles, it then also says which are plugged in.
    """

    def __init__(self, layout: Layout, n_outputs: int, activation: type[nn.Module]) -> None:
        super().__init__()
        self._layout, self._has_set_points = layout, n_outputs > layout.n_vehicles + layout.n_stores
        self._unit_of = np.repeat(np.arange(layout.n_units), np.diff(layout.unit_starts))
        self.latent_dim_pi, self.latent_dim_vf = n_outputs, _UNIT_WIDTH
        n_context = len(layout.shared) + len(layout.unit)
        self.units = _mlp(n_context + len(layout.unit), _UNIT_WIDTH, activation)
        self.unit_output = nn.Linear(_UNIT_WIDTH, 1)
        self.unit_to_vehicles = nn.Linear(_UNIT_WIDTH, _VEHICLE_WIDTH)
        self.vehicles = nn.Linear(len(layout.vehicle), _VEHICLE_WIDTH)
        self.vehicle_output = nn.Sequential(activation(), nn.Linear(_VEHICLE_WIDTH, 1))
        self.critic = _mlp(n_context, _UNIT_WIDTH, activation)

    def forward(self, observations: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(observations), self.forward_critic(observations)

    def forward_actor(self, observations: torch.Tensor) -> torch.Tensor:
        _, units, vehicles = self._layout.split(observations)
        context = self._context(observations)[:, None].expand(-1, self._layout.n_units, -1)
        of_units = self.units(torch.cat([context, units], dim=2))
        unit_outputs = self.unit_output(of_units)[..., 0]
        if not self._layout.n_vehicles:
            return unit_outputs
        of_vehicles = self.vehicles(vehicles) + self.unit_to_vehicles(of_units)[:, self._unit_of]
        is_plugged = (vehicles[..., 0] > 0).float()
        vehicle_outputs = self.vehicle_output(of_vehicles)[..., 0] * is_plugged
        of_groups, of_stores = unit_outputs[:, : self._layout.n_groups], unit_outputs[:, self._layout.n_groups :]
        if self._has_set_points:
            return torch.cat([of_groups, vehicle_outputs, of_stores, is_plugged], dim=1)
        return torch.cat([of_groups[:, self._unit_of] + vehicle_outputs, of_stores, is_plugged], dim=1)

    def forward_critic(self, observations: torch.Tensor) -> torch.Tensor:
        return self.critic(self._context(observations))

    def _context(self, observations: torch.Tensor) -> torch.Tensor:
        shared, units, _ = self._layout.split(observations)
        return torch.cat([shared, units.mean(dim=1)], dim=1)


class _SharingWeights:
    action_net: Any
    mlp_extractor: Any

    def _build_mlp_extractor(self: Any) -> None:
        if not hasattr(self.observation_space, "layout"):
            raise ValueError(f"{type(self).__name__} needs the unchanged flat observation of an env of ev-envs")
        n_outputs = spaces.flatdim(self.action_space)
        self.mlp_extractor = _EntityNetworks(self.observation_space.layout, n_outputs, self.activation_fn)

    def _build(self: Any, lr_schedule: Any) -> None:
        super()._build(lr_schedule)  # type: ignore[misc]
        self.action_net = nn.Identity()
        for output in (self.mlp_extractor.unit_output, self.mlp_extractor.vehicle_output[-1]):
            nn.init.orthogonal_(output.weight, _FIRST_OUTPUT_GAIN)


class SharedWeightsPolicy(_SharingWeights, ActorCriticPolicy):
    """For PPO and A2C, in place of `"MlpPolicy"`, on any env of ev-envs under any interface options.

    Each unit's network sees the shared numbers, its own block and the mean of the units' blocks. Each vehicle's sees
    its own block and what its unit's network found. So the number of weights does not grow with the fleet.
    """

    def _get_action_dist_from_latent(self, latent_pi: torch.Tensor) -> Distribution:
        layout = vars(self.observation_space)["layout"]
        n_vehicles = layout.n_vehicles
        if not n_vehicles:
            return super()._get_action_dist_from_latent(latent_pi)
        # An absent vehicle's number changes nothing, so it gets a spread that no update moves.
        means, is_plugged = latent_pi[:, :-n_vehicles], latent_pi[:, -n_vehicles:]
        counts = nn.functional.pad(
            is_plugged, (means.shape[1] - n_vehicles - layout.n_stores, layout.n_stores), value=1.0
        )
        log_std = self.log_std * counts
        return self.action_dist.proba_distribution(means, log_std)


class MaskableSharedWeightsPolicy(_SharingWeights, MaskableActorCriticPolicy):
    """`SharedWeightsPolicy` for MaskablePPO, which station selection needs."""
