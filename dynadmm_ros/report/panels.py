"""A grid of plots saved as one PNG, in the style of the papers' and the jobs' figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
STYLE: Any = {
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#e8e8e8",
    "legend.edgecolor": "none",
    "legend.fontsize": 8,
    "lines.linewidth": 1.3,
}


@contextmanager
def panels(path: Path, columns: int = 1, rows: int = 1) -> Iterator[list[Any]]:
    """Yield the axes, row by row. On leaving, add a legend to each that has labels, and save."""
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(1 + 3.4 * columns, 0.3 + 2.9 * rows), constrained_layout=True)
        axes = list(figure.subplots(rows, columns, squeeze=False).flat)
        yield axes
        for plot in axes:
            if plot.get_legend() is None and plot.get_legend_handles_labels()[0]:
                plot.legend()
        figure.savefig(path, dpi=90)


def literal(text: str) -> str:
    """A user's text, which matplotlib would otherwise read as mathematics between dollars."""
    return text.replace("$", r"\$")
