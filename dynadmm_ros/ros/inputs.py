"""The tracker's sensor topics: messages in, checked detections in the shared frame out."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped, PoseWithCovarianceStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Range

from dynadmm_ros.arrays import Floats
from dynadmm_ros.faults import Dropped
from dynadmm_ros.ros import convert, parameters, qos, topics
from dynadmm_ros.ros.frames import Frames
from dynadmm_ros.ros.team_node import TeamNode
from dynadmm_ros.tracking import readings
from dynadmm_ros.tracking.detections import Detection

POSE_WAIT = 0.25  # seconds that a detection waits for a pose from after its stamp
MOST_WAITING = 200


class Waiting(NamedTuple):
    since: float
    t: float
    frame: str
    read: Callable[[Floats], Detection]  # given the sensor's transform


class SensorInputs:
    def __init__(
        self, node: TeamNode, frame: str, dimension: int, deliver: Callable[[Detection], None]
    ) -> None:
        self.count = 0  # of sensor messages, good or bad
        self._node, self._dimension, self._deliver = node, dimension, deliver
        self._sensor = parameters.declare(node, readings.SensorSettings, "sensor.", self._retune)
        self._frames = Frames(node, frame, self._sensor.frame_id)
        self._waiting: list[Waiting] = []
        for kind, topic, handler in (
            (PoseWithCovarianceStamped, topics.DETECTION, self._on_fix),
            (Range, topics.RANGE, self._on_range),
            (Vector3Stamped, topics.BEARING, self._on_bearing),
            (PointStamped, topics.RANGE_BEARING, self._on_point),
            (Odometry, topics.ODOM, self._on_odom),
            (PoseStamped, topics.POSE, self._on_pose),
        ):
            node.create_subscription(kind, topic, partial(self._guard, handler), qos.SENSORS)

    def flush(self, now: float) -> None:
        """Deliver the detections whose pose has come, and give up on those that waited too long."""
        queue, self._waiting = self._waiting, []
        for waiting in queue:
            try:
                self._place(waiting, now)
            except Dropped as dropped:
                self._node.faults.note(*dropped.args)

    def forget(self) -> None:
        self._waiting.clear()
        self._frames.forget()

    def _retune(self, sensor: readings.SensorSettings) -> None:
        self._sensor = sensor

    def _guard(self, handler: Callable[[Any, float], None], message: Any) -> None:
        t = convert.seconds(message.header.stamp)
        if t <= 0 and (now := self._node.now()) > 1:  # simulated time does start at zero
            self._node.faults.note("zero_stamp", type(message).__name__)
            t = now
        try:
            handler(message, max(t, 0.0))
        except Dropped as dropped:
            self._node.faults.note(*dropped.args)

    def _on_fix(self, message: PoseWithCovarianceStamped, t: float) -> None:
        d, point = self._dimension, convert.vector(message.pose.pose.position)
        covariance = message.pose.covariance.reshape(6, 6)[:d, :d]
        if not covariance.any():
            self._node.faults.note("zero_covariance")
            covariance = np.eye(d) * self._sensor.position_sigma**2
        if message.header.frame_id.lstrip("/") in (self._frames.shared, ""):
            self.count += 1
            self._deliver(readings.fix(t, point, covariance, None))
        else:
            self._sensed(message, t, partial(readings.fix, t, point, covariance))

    def _on_range(self, message: Range, t: float) -> None:
        distance, bounded = message.range, message.max_range > message.min_range
        if math.isinf(distance) or (bounded and distance > message.max_range):
            raise Dropped("no_target")  # how a ranger says that it saw nothing
        if bounded and distance < message.min_range:
            raise Dropped("no_target")
        variance = getattr(message, "variance", 0.0)  # Humble's Range has none
        sigma = math.sqrt(variance) if 0 < variance < 1e12 else self._sensor.range_sigma
        self._sensed(message, t, partial(readings.range_only, t, distance, sigma))

    def _on_bearing(self, message: Vector3Stamped, t: float) -> None:
        direction = convert.vector(message.vector)
        self._sensed(message, t, partial(readings.bearing_only, t, direction, self._sensor))

    def _on_point(self, message: PointStamped, t: float) -> None:
        point = convert.vector(message.point)
        self._sensed(message, t, partial(readings.range_and_bearing, t, point, self._sensor))

    def _on_odom(self, message: Odometry, t: float) -> None:
        self._frames.add_pose(t, message.header.frame_id, message.pose.pose, message.child_frame_id)
        if self._waiting:
            self.flush(self._node.now())

    def _on_pose(self, message: PoseStamped, t: float) -> None:
        self._frames.add_pose(t, message.header.frame_id, message.pose)
        if self._waiting:
            self.flush(self._node.now())

    def _sensed(self, message: Any, t: float, read: Callable[[Floats], Detection]) -> None:
        self.count += 1
        now = self._node.now()
        self._place(Waiting(now, t, message.header.frame_id, read), now)

    def _place(self, waiting: Waiting, now: float) -> None:
        overdue = abs(now - waiting.since) > POSE_WAIT or len(self._waiting) >= MOST_WAITING
        transform = self._frames.transform(waiting.frame, waiting.t, overdue)
        if transform is not None:
            self._deliver(waiting.read(transform))
        else:
            self._waiting.append(waiting)
