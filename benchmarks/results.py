"""What a benchmark is given, and what it yields: ``run(options) -> Iterator[Figure]``."""

import importlib.util
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple


class Options(NamedTuple):
    folder: Path
    quick: bool


class Skipped(Exception):
    """This machine lacks something that the benchmark needs."""


class Unfair(Exception):
    """The two sides did not do the same work, so their ratio would mean nothing."""


def need(*modules: str) -> None:
    for module in modules:
        if importlib.util.find_spec(module) is None:
            source = '".[ros]"' if module == "rclpy" else "-r benchmarks/requirements.txt"
            raise Skipped(f"{module} is not installed; pip install {source}")


def check_close(what: str, gap: float, limit: float) -> None:
    if not gap <= limit:
        raise Unfair(f"{what} differ by {gap:.3g}, which is more than {limit:g}")


@dataclass(frozen=True)
class Figure:
    """One row of the table. The target bounds the ratio, or ``ours`` if it stands alone."""

    what: str
    ours: float
    beside: float | None = None
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None
    speedup: bool = False  # the ratio is beside / ours, and not ours / beside
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def ratio(self) -> float | None:
        if self.beside is None:
            return None
        return self.beside / self.ours if self.speedup else self.ours / self.beside

    @property
    def met(self) -> bool | None:
        value = self.ours if self.ratio is None else self.ratio
        if self.at_most is not None:
            return bool(value <= self.at_most)
        return None if self.at_least is None else bool(value >= self.at_least)

    def cells(self) -> list[str]:
        bounds = ("≤", self.at_most), ("≥", self.at_least)
        return [
            self.what,
            _number(self.ours, self.unit),
            _number(self.beside, self.unit),
            _number(self.ratio, "×"),
            "".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None),
            {True: "met", False: "MISSED", None: ""}[self.met],
        ]

    def record(self) -> dict[str, Any]:
        return asdict(self) | {"ratio": self.ratio, "met": self.met}


def _number(value: float | None, unit: str) -> str:
    if value is None:
        return ""
    digits = f"{value:,.0f}" if math.isfinite(value) and abs(value) >= 100 else f"{value:.4g}"
    return f"{digits} {unit}".rstrip()
