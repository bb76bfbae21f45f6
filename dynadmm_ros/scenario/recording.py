"""Turn logged rows into a `Recording`: in order, on the scenario's clock, and fit to use."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dynadmm_ros.arrays import Floats
from dynadmm_ros.scenario import limits
from dynadmm_ros.scenario.model import Recording, Robot

EPOCH = 1e6  # seconds; a log whose stamps start later than this is on a calendar's clock
_NOISE = 3.0  # standard deviations by which noise can take a range below zero


class Prepared(NamedTuple):
    recording: Recording
    start: float
    end: float  # of the last row, in the scenario's time
    notes: list[str]


def prepare(
    rows: np.ndarray,
    truth: Floats | None,
    robots: Sequence[Robot],
    start: float | None,
    duration: float | None,
) -> Prepared:
    """``start`` and ``duration`` are what the scenario states. The rows change in place."""
    notes: list[str] = []
    _blank_unusable(rows, robots, notes)
    _sort(rows)
    if truth is not None:
        truth = truth[np.unique(truth[:, 0], return_index=True)[1]]

    clocks = [rows["t"]] if truth is None else [rows["t"], truth[:, 0]]
    for stamps in clocks:
        stamps /= _units_per_second(stamps[len(stamps) // 2])
    dated = [stamps for stamps in clocks if stamps[len(stamps) // 2] > EPOCH]
    if dated and len(dated) < len(clocks):
        notes.append(
            "only one of the two logs has epoch stamps; the other is taken to count from `start`"
        )
    if start is None:
        start = _infer_start(dated, duration, notes) if dated else 0.0
    for stamps in (dated or clocks) if start else ():
        stamps -= start
        stamps[:] = np.round(stamps, 6)  # a float holds an epoch stamp to only 0.2 µs
    end = max(float(stamps[-1]) for stamps in clocks)
    return Prepared(Recording(rows, truth), start, end, notes)


def _units_per_second(stamp: float) -> float:
    """The size of an epoch stamp tells seconds from milli-, micro- and nanoseconds."""
    return next((unit for unit in (1e9, 1e6, 1e3) if stamp > 1e8 * unit), 1.0)


def _infer_start(clocks: list[Floats], duration: float | None, notes: list[str]) -> float:
    """The first stamp, or a round time just before it if the stated duration leaves room."""
    first = min(float(stamps[np.searchsorted(stamps, EPOCH)]) for stamps in clocks)
    last = max(float(stamps[-1]) for stamps in clocks)
    earliest = first if duration is None else last - duration
    if earliest >= first - 1e-6:
        return first
    candidates = (first // unit * unit for unit in (100, 60))
    start = next((time for time in candidates if time >= earliest - 1e-6), first)
    notes.append(
        f"the logs are shorter than `duration`, so time zero is taken to be stamp {start:.3f}; "
        "set `start` to choose"
    )
    return start


def _sort(rows: np.ndarray) -> None:
    """Break ties too, so that the order of a file's rows cannot change a result."""
    order = np.lexsort([rows[name] for name in ("bearing", "range", "robot", "t")])
    for name in rows.dtype.names or ():  # a column at a time, to need no second copy of the log
        rows[name] = rows[name][order]


def _blank_unusable(rows: np.ndarray, robots: Sequence[Robot], notes: list[str]) -> None:
    ranges, bearings, robot = rows["range"], rows["bearing"], rows["robot"]
    kinds = np.array([robot.sensor.kind for robot in robots])
    ranges[np.isin(kinds, ("bearing", "none"))[robot]] = math.nan
    bearings[np.isin(kinds, ("range", "none"))[robot]] = math.nan

    lowest = np.array([-_NOISE * robot.sensor.range_sigma for robot in robots])
    no_range = (ranges < lowest[robot]) | (ranges > limits.COORDINATE)
    no_bearing = np.isinf(bearings)
    ranges[no_range] = bearings[no_bearing] = math.nan
    ranges[ranges < 0] = 0.0
    if count := np.count_nonzero(no_range | no_bearing):
        notes.append(f"{count} readings are infinite or far below zero, and count as blank")
    if np.count_nonzero(np.abs(bearings) > 2 * math.tau) > len(rows) / 4:
        notes.append("many bearings pass 4π; they are read as radians, so convert any degrees")
