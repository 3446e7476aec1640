"""Picks the faster of torch's two libraries for matrix products on this processor."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch


@contextmanager
def fast_products() -> Iterator[bool]:
    """Inside, products go to oneDNN where that is faster and as exact. Yields whether they do.

    torch multiplies with MKL, which leaves AVX-512 unused on AMD processors. The only switch
    that sends float32 products to oneDNN instead is the one that permits bfloat16. Only AMX
    hardware takes that permission up; elsewhere the products stay float32, at twice the speed.
    """
    switch: Any = getattr(torch.backends.mkldnn, "matmul", None)
    if switch is None or not _is_amd_without_amx():
        yield False
        return
    before = switch.fp32_precision
    try:
        switch.fp32_precision = "bf16"
        if not (exact := _products_are_exact()):
            switch.fp32_precision = before
        yield exact
    finally:
        switch.fp32_precision = before


def _is_amd_without_amx() -> bool:
    # Older versions of torch cannot tell. SSE4a is AMD's alone.
    has: dict[str, object] = getattr(torch.cpu, "get_capabilities", dict)()
    return bool(has.get("sse4a") and has.get("avx512_bf16") and not has.get("amx_bf16"))


def _products_are_exact() -> bool:
    """Tried on numbers that float32 holds and bfloat16 would round."""
    values, identity = torch.full((2, 128, 128), 1 + 2**-20), torch.eye(128).repeat(2, 1, 1)
    return torch.equal(values @ identity, values) and torch.equal(
        values[0] @ identity[0], values[0]
    )
