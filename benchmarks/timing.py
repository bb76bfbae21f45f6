"""Time several pieces of work by turns, so that a busy machine slows them alike."""

import time
from collections.abc import Iterator
from statistics import median
from typing import Any


def by_turns(*sides: Iterator[Any], turn: int) -> list[tuple[float, list[Any]]]:
    """For each side, the median seconds that it took to yield, and all that it yielded.

    A turn of several steps keeps each side's caches warm, as they would be if it ran alone.
    """
    seconds: list[list[float]] = [[] for _ in sides]
    values: list[list[Any]] = [[] for _ in sides]
    running = set(range(len(sides)))
    while running:
        for side in sorted(running):
            for _ in range(turn):
                began = time.perf_counter()
                try:
                    value = next(sides[side])
                except StopIteration:
                    running.remove(side)
                    break
                seconds[side].append(time.perf_counter() - began)
                values[side].append(value)
    return list(zip(map(median, seconds), values, strict=True))
