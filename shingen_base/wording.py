"""Phrases that messages share."""

from collections.abc import Iterable

_NAMES_SHOWN = 5


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(names: Iterable[object]) -> str:
    """The first few, in order."""
    texts = sorted(map(str, names))
    return ", ".join(texts[:_NAMES_SHOWN]) + ", ..." * (len(texts) > _NAMES_SHOWN)
