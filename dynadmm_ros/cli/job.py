"""Run a team job: cooperative localization, a shared budget or a shared cost."""

from argparse import ArgumentParser, Namespace

from dynadmm_ros.cli import common


def add(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a job file, or one of localization, charging and sensing")
    common.add_overrides(parser)


def execute(options: Namespace) -> None:
    from dynadmm_ros.jobs.load import load_job
    from dynadmm_ros.jobs.run import FILES, simulate, write_run
    from dynadmm_ros.report.jobs import draw_job
    from dynadmm_ros.report.progress import Progress
    from dynadmm_ros.sim.folder import claim_folder

    problem = load_job(options.file, **common.overrides(options))
    folder = claim_folder(options.out, problem.plan.job, FILES)
    with Progress(problem.plan.duration) as progress:
        run = simulate(problem, lambda tick: progress.update(tick / problem.plan.rate_hz))
    write_run(run, folder)
    draw_job(run, folder)
    for name, figure in run.figures.items():
        print(f"{name}: {figure}")
    common.show_files(folder, list(FILES))
