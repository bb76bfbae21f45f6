"""What every robot's node has: neighbours, a packet layer, a schedule and diagnostics."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import String

from dynadmm_ros.errors import InputError
from dynadmm_ros.faults import Faults
from dynadmm_ros.network.channel import Radio
from dynadmm_ros.network.emulator import Emulator
from dynadmm_ros.network.health import Health, link_health
from dynadmm_ros.network.names import namespace
from dynadmm_ros.network.peers import Peers, PeerSettings
from dynadmm_ros.network.schedule import Schedule
from dynadmm_ros.ros import diagnostics, parameters, qos, topics
from dynadmm_ros.ros.links import LinkTopics
from dynadmm_ros.settings import Settings, setting

REPORT_PERIOD = 1.0  # seconds of wall time
SHORTEST_WAIT = 200_000  # ns; the events executor queues a timer again for as long as it is due


@dataclass(frozen=True)
class Emulation(Settings):
    seed: int = setting(0, "Seed of the emulated losses", 0)
    follow_range: bool = setting(False, "Hear only the robots named on radio/in_range")


class TeamNode(Node):
    """A subclass declares its own parameters, calls `join`, and implements `act`."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.robot: str = self.get_namespace()
        self.faults = Faults(lambda text: self.get_logger().warning(text))
        self._ros_clock = self.get_clock()

    def join(self, schedule: Schedule, shared: Mapping[str, object], heartbeat: float = 0) -> None:
        """Open the links and start the clock. The arguments are those of `Peers`."""
        settings = parameters.declare(self, PeerSettings)
        listed = self._neighbors()
        self.peers = Peers(self.robot, listed, schedule, shared, heartbeat, settings, self.faults)
        self._emulate_radio()
        self.links = LinkTopics(self, self.peers, self.now)
        self._shared, self._last_report = shared, math.nan
        self._reported = self.faults.counts.copy()
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, qos.OUTPUTS)
        self._alarm = self.create_timer(schedule.wait(self.now()), self._on_alarm)
        self.create_timer(
            REPORT_PERIOD, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        parameters.warn_of_unknown(self)

    def now(self) -> float:
        return self._ros_clock.now().nanoseconds * 1e-9

    def act(self, now: float) -> None:
        """Do what is due. It is called at each of the schedule's moments, and may be between."""
        raise NotImplementedError

    def health(self, now: float) -> Health:
        """The figures and problems for ``/diagnostics``. A subclass may add its own."""
        health = link_health(self.peers, now, self.faults.counts - self._reported)
        health.values |= {f"setting.{name}": value for name, value in self._shared.items()}
        health.values["use_sim_time"] = self.get_parameter("use_sim_time").value
        if now == self._last_report:
            health.problems.append(
                "the clock is paused" if now else "use_sim_time is set, but /clock is silent"
            )
        return health

    def _neighbors(self) -> list[str]:
        meaning = "The robots to trade packets with; left empty, they are discovered"
        names = parameters.declare_names(self, "neighbors", meaning)
        listed = dict.fromkeys(namespace(name, topics.parent(self.robot)) for name in names)
        listed.pop(self.robot, None)  # so that a whole team can share one list
        for peer in listed:
            if len(topics.link(self.robot, peer)) > 240 or peer == "/":
                raise InputError(f"parameter neighbors: {peer} cannot be part of a topic's name")
        return list(listed)

    def _emulate_radio(self) -> None:
        def retune(radio: Radio) -> None:
            emulator.radio = radio

        def on_range(message: String) -> None:
            emulator.audible = set(message.data.split())

        emulation = parameters.declare(self, Emulation, "radio.")
        radio = parameters.declare(self, Radio, "radio.", retune)
        self.peers.emulator = emulator = Emulator(radio, (emulation.seed, self.robot))
        if emulation.follow_range:
            emulator.audible = set()
            self.create_subscription(String, topics.IN_RANGE, on_range, qos.LATCHED)

    def _on_alarm(self) -> None:
        now = self.now()
        self.act(now)
        # Set afresh each time, which keeps it on the team's grid whatever the clock has done.
        wait = self.peers.schedule.wait(now) - (self.now() - now)
        self._alarm.timer_period_ns = max(math.ceil(wait * 1e9), SHORTEST_WAIT)
        self._alarm.reset()

    def _report(self) -> None:
        self._on_alarm()  # a system clock that is set back would leave the alarm far ahead
        now = self.now()
        if not now and self._last_report == 0:
            self.get_logger().warning(
                "use_sim_time is set, but /clock is silent; start the simulator, or unset it",
                throttle_duration_sec=10,
                throttle_time_source_type=Clock(clock_type=ClockType.STEADY_TIME),
            )
        self._diagnostics.publish(diagnostics.message(self.robot, self.health(now), now))
        self._last_report, self._reported = now, self.faults.counts.copy()
