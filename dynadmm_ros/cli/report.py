"""Draw a finished run's table, picture and page again, and export it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from dynadmm_ros.cli import common


def add(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the run's folder")
    parser.add_argument("--gif", action="store_true", help="also write an animation")
    parser.add_argument("--bag", action="store_true", help="also write a ROS 2 bag")


def execute(options: Namespace) -> None:
    common.show_run(options.folder, gif=options.gif, bag=options.bag)
