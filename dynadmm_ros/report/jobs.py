"""A job run's picture and table.

Each job has a module jobs_<name> here, with ``draw(run, path)``.
"""

import importlib
import json
from pathlib import Path

from dynadmm_ros.jobs.run import PICTURE, SUMMARY, JobRun
from dynadmm_ros.report.words import figure

LINES = {
    "rmse": ("Position error, RMS", "m"),
    "central_rmse": ("  of a central solver", "m"),
    "dead_reckoning_rmse": ("  of dead reckoning", "m"),
    "rmse_over_central": ("Team over central", ""),
    "power_rmse_w": ("Power's gap from a central solver's, RMS", "W"),
    "mean_overdraw_w": ("Drawn beyond the supply, mean", "W"),
    "peak_overdraw_w": ("  at its peak", "W"),
    "infeasible_s": ("Supply below the least needs for", "s"),
    "reported_infeasible_s": ("  and reported so for", "s"),
    "rate_rmse_hz": ("Rate's gap from a central solver's, RMS", "Hz"),
    "mean_rate_hz": ("  on a mean rate of", "Hz"),
    "price_rmse": ("Price's gap from a central solver's, RMS", ""),
    "mean_price": ("  on a mean price of", ""),
}


def draw_job(run: JobRun, folder: Path) -> Path:
    importlib.import_module(f"{__name__}_{run.problem.plan.job}").draw(run, folder / PICTURE)
    return folder / PICTURE


def job_table(folder: Path) -> str:
    """The closing lines of the run in this folder."""
    summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    lines = [
        f"{summary['job']}: {len(summary['robots'])} robots for {summary['duration']:g} s, "
        f"{summary['rounds'] * summary['rate_hz']:g} rounds a second, "
        f"{summary['radio']['loss']:.0%} loss"
    ]
    for name, value in summary["figures"].items():
        meaning, unit = LINES[name]
        lines.append(f"  {meaning:<42}{figure(value):>9} {unit}".rstrip())
    return "\n".join(lines)
