"""A job run's picture. Each job has a module jobs_<name> here, with ``draw(run, path)``."""

import importlib
from pathlib import Path

from dynadmm_ros.jobs.run import PICTURE, JobRun


def draw_job(run: JobRun, folder: Path) -> Path:
    importlib.import_module(f"{__name__}_{run.problem.plan.job}").draw(run, folder / PICTURE)
    return folder / PICTURE
