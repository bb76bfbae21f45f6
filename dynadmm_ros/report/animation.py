"""A GIF of a run, small enough for a README."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image  # comes with matplotlib

from dynadmm_ros.errors import InputError
from dynadmm_ros.report import curves, drawing, words
from dynadmm_ros.report.drawing import INK, LINK, MUTED, ROBOT, TEAM
from dynadmm_ros.sim.saved import SavedRun

MOST_FRAMES = 200
FRAME_MS = 80
TRAIL = 6.0  # seconds of the past drawn behind each body
COLOURS = 127
# Pillow's names for these moved in 9.1, and Ubuntu 22.04 has 9.0.
MAX_COVERAGE: Any = 1
NO_DITHER: Any = 0
_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 32, endpoint=False))


def write_animation(run: SavedRun, path: Path) -> None:
    """The whole run in at most 16 s."""
    if not len(run.seconds):
        raise InputError(f"{run.folder}: the run stopped before its first tick: nothing to animate")
    samples = range(0, len(run.seconds), math.ceil(len(run.seconds) / MOST_FRAMES))
    with drawing.style():
        # One palette and no dithering, so that what stands still is stored once.
        middle = next(_render(run, samples[len(samples) // 2 :]))
        palette = middle.quantize(COLOURS, method=MAX_COVERAGE)  # keeps the rare colours
        first, *rest = (
            image.quantize(palette=palette, dither=NO_DITHER) for image in _render(run, samples)
        )
    first.save(path, save_all=True, append_images=rest, duration=FRAME_MS, loop=0)


def _render(run: SavedRun, samples: range) -> Iterator[Image.Image]:
    figure = Figure(figsize=(6.4, 5.6), dpi=100, facecolor="white")
    canvas = FigureCanvasAgg(figure)
    figure.text(0.07, 0.962, words.conditions(run.summary), size=10, weight="bold")
    field = drawing.add_map(figure, (0.07, 0.29, 0.9, 0.61), run)
    keys = {
        "robots": Line2D([], [], color=ROBOT, marker=">", ls=""),
        "links": Line2D([], [], color=LINK),
        "sightings": Line2D([], [], color=drawing.ALONE, lw=0.8, ls=":"),
        "estimates, 3σ": Line2D([], [], color=TEAM, marker="o", mfc="none", ms=8, ls=""),
    }
    if run.has_truth:
        keys["truth"] = Line2D([], [], color=INK, marker="o", ms=4, ls="")
    field.legend(keys.values(), keys, loc="lower left", bbox_to_anchor=(0, 1.005), ncol=5)
    chart = figure.add_axes((0.07, 0.05, 0.9, 0.14))
    seconds = run.summary["seconds"]
    drawing.draw_errors(chart, curves.team_curves(run, span=seconds / 150), seconds)
    chart.set_title(f"{curves.error_title(run)} (m)", size=9, pad=4)
    chart.xaxis.set_major_formatter("{x:g} s")
    chart.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncol=4)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    for sample in samples:
        canvas.restore_region(background)
        moving = [
            *_draw_moment(field, run, sample),
            chart.axvline(run.seconds[sample], c=MUTED, lw=1),
        ]
        for artist in sorted(moving, key=Artist.get_zorder):
            figure.draw_artist(artist)
            artist.remove()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _draw_moment(axes: Axes, run: SavedRun, sample: int) -> list[Artist]:
    past = slice(np.searchsorted(run.seconds, run.seconds[sample] - TRAIL), sample + 1)
    target = curves.target(run)[sample]
    x, y, major, minor, angle = curves.ellipses(run.estimates[sample]).T[..., None]
    rims = x + 1j * y + (major * _CIRCLE.real + 1j * minor * _CIRCLE.imag) * np.exp(1j * angle)
    sightings = [(place, target) for place in run.poses[sample, run.sees[sample], :2]]
    layers = (
        LineCollection(list(run.poses[past, :, :2].swapaxes(0, 1)), colors=drawing.FAINT, zorder=1),
        LineCollection(sightings, colors=drawing.ALONE, linewidths=0.8, linestyles=":", zorder=3),
        PolyCollection(
            list(np.stack([rims.real, rims.imag], axis=-1)),
            facecolors="none",
            edgecolors=TEAM,
            linewidths=0.8,
            zorder=4,
        ),
    )
    return [
        *(axes.add_collection(layer, autolim=False) for layer in layers),
        *drawing.draw_team(axes, run, sample),
        *axes.plot(*run.truth[past].T, color=INK, lw=1, zorder=3),
        *axes.plot(*run.truth[sample], "o", color=INK, ms=4, zorder=7),
    ]
