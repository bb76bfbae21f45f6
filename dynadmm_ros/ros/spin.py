"""Start nodes, spin them, and leave quietly."""

import contextlib
import sys
from collections.abc import Callable, Iterable
from typing import Any

import rclpy
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node

from dynadmm_ros.errors import InputError


def make_executor(context: Any = None) -> Any:
    """The events executor, which costs a fraction for each message, where rclpy has it."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor(context=context)
    return EventsExecutor(context=context)


def spin(build: Callable[[], Node | Iterable[Node]], args: list[str] | None = None) -> int:
    """A node executable's whole ``main``. Returns its exit code: 2 for a bad parameter."""
    rclpy.init(args=args)
    executor, nodes = make_executor(), []
    try:
        with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
            built = build()
            for node in [built] if isinstance(built, Node) else built:
                nodes.append(node)
                executor.add_node(node)
            # With no timeout, the events executor of the PyPI wheels spins a core and does nothing.
            while rclpy.ok():
                executor.spin_until_future_complete(rclpy.Future(), 3600.0)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except Exception:
        if rclpy.ok():  # otherwise a signal shut the context down under a callback
            raise
    finally:
        with contextlib.suppress(KeyboardInterrupt):  # launch sends its own after the terminal's
            executor.shutdown()
            for node in nodes:
                node.destroy_node()
            rclpy.try_shutdown()
    return 0
