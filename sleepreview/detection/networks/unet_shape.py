"""The U-Net's dimensions, which its torch layers and its numpy form share."""

from collections.abc import Sequence
from math import prod

WIDTHS = (16, 32, 64, 128, 256)
POOLS = (2, 4, 4, 4)
KERNEL = 21
MULTIPLE = prod(POOLS)


def weight_shapes(inputs: int, kinds: int, widths: Sequence[int]) -> dict[str, tuple[int, ...]]:
    """The shape of every tensor, by its name in a weights file."""
    shapes: dict[str, tuple[int, ...]] = {
        "head.weight": (kinds, widths[0], 1),
        "head.bias": (kinds,),
    }
    for index, width in enumerate(widths):
        levels = {"down": widths[index - 1] if index else inputs}
        if index < len(POOLS):
            levels["up"] = width + widths[index + 1]
        for name, taken in levels.items():
            for layer, channels in (("first", taken), ("second", width)):
                shapes[f"{name}.{index}.{layer}.weight"] = (width, channels, KERNEL)
                shapes[f"{name}.{index}.{layer}.bias"] = (width,)
    return shapes
