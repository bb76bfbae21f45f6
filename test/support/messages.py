"""The messages that a robot's drivers would send."""

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped


def stamped(message, stamp, frame):
    message.header.stamp, message.header.frame_id = stamp, frame
    return message


def detection(stamp, x, y, z=0.0, variance=0.01, frame="map"):
    message = stamped(PoseWithCovarianceStamped(), stamp, frame)
    point = message.pose.pose.position
    point.x, point.y, point.z = float(x), float(y), float(z)
    message.pose.covariance[[0, 7, 14]] = variance
    return message


def position(odometry):
    point = odometry.pose.pose.position
    return np.array([point.x, point.y, point.z])


def near(targets, *point, within=0.1):
    """Whether the newest of these estimates lies near the point."""
    return bool(targets) and np.linalg.norm(position(targets[-1])[: len(point)] - point) < within


def nanoseconds(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def report(reports, robot):
    """A robot's newest diagnostics, as a dict, with its summary under ``message``."""
    for array in reversed(reports):
        for status in array.status:
            if status.hardware_id == robot:
                return {pair.key: pair.value for pair in status.values} | {
                    "message": status.message
                }
    return {}
