"""The torch side of a policy file: its architecture, and the layers before Stable-Baselines3's own."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

from ...agents._policy_file import Input, Mask, Network, actions_of, inputs_of
from ...assets._errors import UsageError
from ...envs._description import Description
from .settings import Behavior

ACTIVATIONS = {"swish": nn.SiLU, "tanh": nn.Tanh, "relu": nn.ReLU, "elu": nn.ELU}
# Channels, kernel and stride of each convolution.
_ENCODERS = {"simple": [(16, 8, 4), (32, 4, 2)], "nature_cnn": [(32, 8, 4), (64, 4, 2), (64, 3, 1)]}
_CLIP = 5.0
_MIN_VARIANCE = 1e-4  # an input that has been constant so far must not explode when it first moves


def design_network(behavior: Behavior[Any], description: Description) -> Network:
    settings, sac = behavior.network_settings, behavior.trainer_type == "sac"
    inputs = inputs_of(description.observation_space)
    actions = actions_of(description.action_space, squashed=sac)
    masked = actions.kind == "categorical" and not sac and behavior.hyperparameters.mask_actions
    return Network(
        inputs=inputs,
        clip=_CLIP if settings.normalize else None,
        strides=[stride for _, _, stride in _ENCODERS[settings.vis_encode_type]],
        layers=[settings.hidden_units] * settings.num_layers,
        activation=settings.activation,
        actions=actions,
        mask=_find_mask(description, inputs) if masked else None,
    )


def _find_mask(description: Description, inputs: list[Input]) -> Mask | None:
    field = description.observation_fields.get("action_mask")
    if field is None:
        return None
    keys = [spec.key for spec in inputs]
    if "action_mask" in keys:
        return Mask(key="action_mask", start=0, stop=math.prod(field.shape))
    flat = next(key for key in (None, "state", "observation") if key in keys)
    return Mask(key=flat, start=field.slice.start, stop=field.slice.stop)


def part(observations: Any, key: str | None) -> Any:
    return observations if key is None else observations[key]


def take(observations: Any, rows: slice | np.ndarray) -> Any:
    """Some rows of an array, or of each array in a dict."""
    if isinstance(observations, dict):
        return {key: array[rows] for key, array in observations.items()}
    return observations[rows]


class Normalizer(nn.Module):
    """Running statistics of the vector inputs. They live in the network, so every buffer holds raw observations."""

    mean: torch.Tensor
    scale: torch.Tensor
    moments: torch.Tensor

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.inputs = [spec for spec in network.inputs if spec.image_scale is None]
        self.size = sum(math.prod(spec.shape) for spec in self.inputs)
        self.clip = network.clip
        self.register_buffer("mean", torch.zeros(self.size))
        self.register_buffer("scale", torch.ones(self.size))
        self.register_buffer("moments", torch.zeros(3, self.size, dtype=torch.float64))  # count, sum, sum of squares

    def forward(self, observations: Any) -> torch.Tensor:
        vector = self.vector(observations).float()
        return vector if self.clip is None else ((vector - self.mean) * self.scale).clamp_(-self.clip, self.clip)

    def update(self, observations: np.ndarray | Mapping[str, np.ndarray]) -> None:
        """Adds observations with any leading axes."""
        if self.clip is None or not self.inputs:
            return
        rows = self.vector(observations).to(self.moments)
        self.moments += torch.stack([torch.full_like(rows[0], len(rows)), rows.sum(0), rows.square().sum(0)])
        count, total, squares = self.moments
        self.mean.copy_(total / count)
        self.scale.copy_((squares / count - (total / count).square()).clamp(min=_MIN_VARIANCE).rsqrt())

    def assume(self, count: int) -> None:
        """Treats the present mean and scale as the statistics of `count` observations."""
        mean, variance = self.mean.double(), self.scale.double() ** -2
        self.moments.copy_(count * torch.stack([torch.ones_like(mean), mean, variance + mean.square()]))

    def vector(self, observations: Any) -> torch.Tensor:
        """The raw vector inputs, side by side."""
        parts = [torch.as_tensor(part(observations, s.key)).reshape(-1, math.prod(s.shape)) for s in self.inputs]
        return parts[0] if len(parts) == 1 else torch.cat(parts, dim=1)


class ImageEncoder(nn.Module):
    def __init__(self, spec: Input, kind: str, size: int) -> None:
        super().__init__()
        self.key, self.scale = spec.key, spec.image_scale
        self.conv = nn.ModuleList()
        height, width, channels = spec.shape
        for filters, kernel, stride in _ENCODERS[kind]:
            self.conv.append(nn.Conv2d(channels, filters, kernel, stride))
            height, width, channels = (height - kernel) // stride + 1, (width - kernel) // stride + 1, filters
        if min(height, width) < 1:
            side = 20 if kind == "simple" else 36
            raise UsageError(
                f"{spec.key} is too small for vis_encode_type {kind}. Use at least {side} x {side} pixels."
            )
        self.out = nn.Linear(height * width * channels, size)

    def forward(self, observations: Any) -> torch.Tensor:
        image = (part(observations, self.key) * self.scale).clamp_(0, 1).permute(0, 3, 1, 2)
        for conv in self.conv:
            image = conv(image).relu()
        return self.out(image.flatten(1)).relu()


class Features(BaseFeaturesExtractor):
    """The normalised vector inputs, followed by each image's encoding."""

    def __init__(
        self, observation_space: spaces.Space[Any], network: Network, encoder: str, normalizer: Normalizer
    ) -> None:
        images = {str(index): spec for index, spec in enumerate(network.inputs) if spec.image_scale is not None}
        size = network.layers[0]
        super().__init__(observation_space, normalizer.size + size * len(images))
        self.normalizer = normalizer
        self.image = nn.ModuleDict({index: ImageEncoder(spec, encoder, size) for index, spec in images.items()})

    def forward(self, observations: Any) -> torch.Tensor:
        parts = [self.normalizer(observations)] if self.normalizer.inputs else []
        parts += [encoder(observations) for encoder in self.image.values()]
        return parts[0] if len(parts) == 1 else torch.cat(parts, dim=1)
