"""Phrases that messages share."""

from collections.abc import Iterable


def some(names: Iterable[str], most: int = 6) -> str:
    """
    >>> some("ABCD", most=2)
    'A, B and 2 more'
    """
    distinct = list(dict.fromkeys(names))
    rest = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "gap"), counted(1200, "hour")
    ('1 gap', '1,200 hours')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
