"""Between ROS messages and plain numbers."""

import array
from typing import Any, NamedTuple

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from dynadmm_ros.arrays import Floats
from dynadmm_ros.tracking.poses import Pose

UNTRACKED = 1e6  # the variance given to the orientation, and in 2-D to z


def seconds(stamp: Time) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def stamp(t: float) -> Time:
    sec, nanosec = divmod(round(t * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def vector(message: Any) -> tuple[float, float, float]:
    return message.x, message.y, message.z


def pose(position: Any, orientation: Any) -> Pose:
    return Pose(vector(position), (*vector(orientation), orientation.w)).checked()


def shaped(values: Floats) -> Float64MultiArray:
    """An array with its shape in the layout."""
    message = Float64MultiArray(data=array.array("d", values.tobytes()))
    message.layout.dim = [
        MultiArrayDimension(size=size, stride=int(np.prod(values.shape[axis:])))
        for axis, size in enumerate(values.shape)
    ]
    return message


class TargetMessage:
    """One Odometry, filled again for each estimate, since building one costs more than a tick.

    The target has no heading, so its frame is parallel to the shared one, and so is its velocity.
    """

    def __init__(self, frame: str, child_frame: str) -> None:
        self._message = message = Odometry(child_frame_id=child_frame)
        message.header.frame_id = frame
        message.pose.pose.orientation.w = 1.0
        self._spreads = [part.covariance.reshape(6, 6) for part in (message.pose, message.twist)]
        for spread in self._spreads:
            np.fill_diagonal(spread, UNTRACKED)

    def fill(self, nanoseconds: int, mean: Floats, covariance: Floats) -> Odometry:
        message, d, values = self._message, len(mean) // 2, mean.tolist()
        when = message.header.stamp
        when.sec, when.nanosec = divmod(nanoseconds, 10**9)
        position, velocity = message.pose.pose.position, message.twist.twist.linear
        position.x, position.y = values[:2]
        velocity.x, velocity.y = values[d : d + 2]
        if d == 3:
            position.z, velocity.z = values[2], values[5]
        self._spreads[0][:d, :d], self._spreads[1][:d, :d] = covariance[:d, :d], covariance[d:, d:]
        return message


class TickRecord(NamedTuple):
    """What a robot publishes on ``admm/tick``, in this order, as a Float64MultiArray.

    The estimate is for the tick's own time, and NaN with no track. The counts are since the start.
    """

    tick: float
    x: float
    y: float
    vx: float
    vy: float
    var_x: float
    cov_xy: float
    var_y: float
    sent: float
    received: float
    lost: float
    bytes_sent: float
