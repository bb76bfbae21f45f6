"""Run as a module on another host: be r0's sensor, and print as JSON what a robot publishes."""

import collections
import contextlib
import json
import math
import sys
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from support.messages import detection, position, report


def truth():
    angle = time.monotonic() / 6
    return 3 * math.cos(angle), 3 * math.sin(angle)


def observe(robot):
    node = rclpy.create_node("observer")
    sensor = node.create_publisher(PoseWithCovarianceStamped, "/r0/detection", 10)
    node.create_timer(
        0.1, lambda: sensor.publish(detection(node.get_clock().now().to_msg(), *truth()))
    )
    reports = collections.deque(maxlen=20)

    def on_target(message):
        error = math.dist(position(message)[:2], truth())
        row = {"t": time.monotonic(), "error": error, "variance": message.pose.covariance[0]}
        print(json.dumps(row | report(reports, robot)), flush=True)

    node.create_subscription(Odometry, f"{robot}/target", on_target, 10)
    node.create_subscription(DiagnosticArray, "/diagnostics", lambda a: reports.append(a), 10)
    rclpy.spin(node)


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        observe(sys.argv[1])
