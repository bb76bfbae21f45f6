"""Where a sensor's frame was at a given time: from the robot's pose, or from TF."""

from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.time import Time

from dynadmm_ros.arrays import Floats
from dynadmm_ros.faults import Dropped
from dynadmm_ros.ros import convert, parameters
from dynadmm_ros.tracking.poses import Pose, PoseHistory

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class Frames:
    def __init__(self, node: Node, shared: str, sensor: str) -> None:
        self.shared = shared.lstrip("/")
        self._node, self._history = node, PoseHistory()
        self._own = {"", "base_link", f"{node.get_namespace()}/base_link".lstrip("/")}
        self._sensor, self._base = sensor.lstrip("/"), ""
        self._tf: Any = None

        place = "x, y, z and yaw of"
        fixed = f"The {place} a robot that never moves, in the shared frame"
        mounted = f"The {place} the sensor on the robot; in 2-D, z counts from the target's plane"
        pose = parameters.declare_numbers(node, "sensor.pose", fixed, 4)
        mount = parameters.declare_numbers(node, "sensor.mount", mounted, 4)
        self._fixed = pose and Pose.level(*pose)
        self._mount = Pose.level(*mount).matrix() if mount else np.eye(4)

    def add_pose(self, t: float, frame: str, pose: Any, child_frame: str = "") -> None:
        if frame.lstrip("/") not in (self.shared, ""):
            if self._tf is not None or self._fixed:
                return  # wheel odometry in a frame of its own, which nothing here needs
            raise Dropped("frame", f"a pose in {frame!r}, not {self.shared!r}")
        self._history.add(t, convert.pose(pose.position, pose.orientation))
        self._base = child_frame.lstrip("/") or self._base

    def forget(self) -> None:
        self._history = PoseHistory()
        if self._tf is not None:
            self._tf.clear()

    def transform(self, frame: str, t: float, hold: float) -> Floats | None:
        """From ``frame`` at time t to the shared frame, or None if that is not known yet.

        ``hold`` is how far from t the nearest pose may lie, when there is none on each side.
        """
        frame = frame.lstrip("/")
        own = frame in self._own or frame in (self._sensor, self._base)
        if own and (pose := self._fixed or self._history.at(t, hold)):
            return pose.matrix() @ self._mount
        if tf2_ros is not None and frame and frame != self.shared:
            found = self._look_up(frame, t)
            if found is not None or not hold:
                return found
        if own:
            return None
        raise Dropped("frame", f"{frame!r}, where the shared frame is {self.shared!r}")

    def _look_up(self, frame: str, t: float) -> Floats | None:
        if self._tf is None:  # listening to /tf is costly, so wait until it is needed
            self._tf = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._tf, self._node)
        try:
            when = Time.from_msg(convert.stamp(t))
            found = self._tf.lookup_transform(self.shared, frame, when).transform
        except tf2_ros.TransformException:
            return None
        return convert.pose(found.translation, found.rotation).matrix()
