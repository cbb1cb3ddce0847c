"""A policy that scores every unit with one small network."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import create_mlp
from torch import nn


class _Scores(nn.Module):
    """Stands in for Stable-Baselines3's `MlpExtractor`. The critic sees the mean of the units' rows."""

    def __init__(self, n_units: int, n_inputs: int, layers: list[int], activation: type[nn.Module]) -> None:
        super().__init__()
        self.latent_dim_pi, self.latent_dim_vf = n_units, layers[-1]
        self.policy_net = nn.Sequential(*create_mlp(n_inputs, 1, layers, activation))
        self.value_net = nn.Sequential(*create_mlp(n_inputs, -1, layers, activation))

    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features: torch.Tensor) -> torch.Tensor:
        return self.policy_net(features.view(len(features), self.latent_dim_pi, -1)).squeeze(2)

    def forward_critic(self, features: torch.Tensor) -> torch.Tensor:
        return self.value_net(features.view(len(features), self.latent_dim_pi, -1).mean(dim=1))


class _Scoring:
    action_net: Any
    mlp_extractor: Any

    def _build_mlp_extractor(self: Any) -> None:
        n_units = int(self.action_space.n)
        self.mlp_extractor = _Scores(n_units, self.features_dim // n_units, self.net_arch, self.activation_fn)

    def _build(self: Any, lr_schedule: Any) -> None:
        super()._build(lr_schedule)  # type: ignore[misc]
        self.action_net = nn.Identity()  # the scores are the logits
        nn.init.orthogonal_(self.mlp_extractor.policy_net[-1].weight, 0.01)


class ScorerPolicy(_Scoring, ActorCriticPolicy):
    """For PPO."""


class MaskableScorerPolicy(_Scoring, MaskableActorCriticPolicy):
    """For MaskablePPO."""
