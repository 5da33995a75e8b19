"""Phrases that messages share."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(heading: str, entries: Sequence[object], most: int = 30) -> str:
    lines = [heading, *(f"  {entry}" for entry in entries[:most])]
    if len(entries) > most:
        lines.append(f"  and {len(entries) - most:,} more")
    return "\n".join(lines)
