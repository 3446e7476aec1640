"""The U-Net as plain torch layers: for training, for GPUs, and as the fast path's check."""

from collections.abc import Sequence

import torch
from torch import nn
from torch.nn import functional

from sleepreview.detection.networks.unet_shape import KERNEL, POOLS, WIDTHS


class Level(nn.Module):
    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.first = nn.Conv1d(inputs, width, KERNEL, padding=KERNEL // 2)
        self.second = nn.Conv1d(width, width, KERNEL, padding=KERNEL // 2)
        for layer in (self.first, self.second):
            # There is no batch norm, so fresh weights must keep the signal's size by themselves.
            nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return functional.relu(self.second(functional.relu(self.first(x))))


class UNetLayers(nn.Module):
    """Maps (batch, inputs, n) to logits (batch, kinds, n), for n a multiple of 128."""

    def __init__(self, inputs: int, kinds: int, widths: Sequence[int] = WIDTHS) -> None:
        super().__init__()
        self.down = nn.ModuleList(map(Level, (inputs, *widths), widths))
        self.up = nn.ModuleList(Level(widths[i] + widths[i + 1], widths[i]) for i in range(4))
        self.head = nn.Conv1d(widths[0], kinds, 1)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        skips = []
        for level, pool in enumerate(POOLS):
            skips.append(self.down[level](x))
            x = functional.max_pool1d(skips[-1], pool)
        x = self.down[-1](x)
        for level in reversed(range(len(POOLS))):
            x = functional.interpolate(x, scale_factor=POOLS[level], mode="linear")
            x = self.up[level](torch.cat([skips.pop(), x], dim=1))
        logits: torch.Tensor = self.head(x)
        return logits
