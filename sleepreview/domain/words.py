"""Small pieces of the sentences that users read."""

from collections.abc import Mapping


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def told(sentences: Mapping[str, object]) -> list[str]:
    """The sentences whose condition holds."""
    return [sentence for sentence, condition in sentences.items() if condition]
