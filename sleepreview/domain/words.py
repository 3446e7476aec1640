"""Small pieces of the sentences that users read."""

from collections.abc import Mapping


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def told(sentences: Mapping[str, object]) -> list[str]:
    """The sentences whose condition holds."""
    return [sentence for sentence, condition in sentences.items() if condition]


def lasting(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 120 else f"{minutes // 60} h {minutes % 60:02} min"
