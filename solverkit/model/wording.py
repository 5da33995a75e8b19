"""Phrases that messages share."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(heading: str, entries: Sequence[object], most: int = 30) -> str:
    lines = [heading, *(f"  {entry}" for entry in entries[:most])]
    if len(entries) > most:
        lines.append(f"  and {len(entries) - most:,} more")
    return "\n".join(lines)


def in_bytes(size: float) -> str:
    power = 3 if size >= 2**30 else 2 if size >= 2**20 else 1
    return f"{size / 1024**power:,.1f} {' KMG'[power]}iB"
