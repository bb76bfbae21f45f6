"""``sensor_node``: noisy detections and radio range, from the true poses of any world."""

import sys
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node

from dynadmm_ros.errors import InputError
from dynadmm_ros.gazebo import topics as gazebo
from dynadmm_ros.ros import convert, parameters, qos
from dynadmm_ros.ros.scenario_parameters import declare_scenario
from dynadmm_ros.ros.senses import Senses
from dynadmm_ros.ros.spin import spin
from dynadmm_ros.ros.wheels import planar
from dynadmm_ros.sim.lookout import Lookout


class SensorNode(Node):
    def __init__(self, name: str = "sensors", **options: Any) -> None:
        super().__init__(name, **options)
        scenario = declare_scenario(self)
        if scenario.recording is not None:
            raise InputError(f"{scenario.path}: is a recording, which world_node replays by itself")
        self._lookout, self._senses = Lookout(scenario), Senses(self, scenario)
        for body, space in enumerate(gazebo.spaces(scenario)):
            hear = partial(self._on_odom, body)
            self.create_subscription(Odometry, gazebo.odom(space).name, hear, qos.SENSORS)
        parameters.warn_of_unknown(self)

    def _on_odom(self, body: int, message: Odometry) -> None:
        t = convert.seconds(message.header.stamp)
        for rows, frame in self._lookout.add(body, t, planar(message.pose.pose)):
            self._senses.publish_rows(rows)
            if frame is not None:
                self._senses.publish_frame(frame)


def main() -> None:
    sys.exit(spin(SensorNode))
