"""Repeat a paper's experiments."""

from argparse import ArgumentParser, Namespace

from dynadmm_ros.cli import common


def add(parser: ArgumentParser) -> None:
    parser.add_argument(
        "name", metavar="NAME", help="ling-ribeiro, cao-liu, bastianello, zhang-zavlanos or falsone"
    )
    common.add_out(parser)
    parser.add_argument("--quick", action="store_true", help="fewer trials, in a few seconds")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="seed of the instances")


def execute(options: Namespace) -> None:
    from dynadmm_ros.papers import RESULTS, reproduce
    from dynadmm_ros.papers.headlines import headlines

    folder = reproduce(options.name, options.out, options.quick, options.seed)
    print(headlines(folder / RESULTS))
    figures = folder.glob(options.name.replace("-", "_") + "*.png")
    common.show_files(folder, [RESULTS, *sorted(path.name for path in figures)])
