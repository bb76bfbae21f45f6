"""The trackers' settings: a scenario's ``tracker`` section, and a node's parameters."""

from dataclasses import dataclass

from dynadmm_ros.settings import Settings, setting


@dataclass(frozen=True)
class TrackerSettings(Settings):
    algorithm: str = setting(
        "window_admm", "Which tracker runs", choices=("window_admm", "dynamic_admm")
    )
    rate_hz: float = setting(10.0, "Ticks a second", 0.1, 200)
    rounds: int = setting(1, "Packet exchanges a tick", 1, 50)
    dimension: int = setting(2, "Axes of the target's position", choices=(2, 3))
    window: int = setting(12, "Ticks for which late news still counts", 2, 64)
    encoding: str = setting(
        "compact",
        "compact sends only news, as float16; full sends every slot, as float64",
        choices=("compact", "full"),
    )
    heartbeat: float = setting(0.5, "Seconds between packets when there is no news", 0.01, 5)
    accel_psd: float = setting(
        0.5, "The target's white acceleration, in m²/s³", 1e-6, 1e6, live=True
    )
    speed_sigma: float = setting(
        3.0, "How fast a newly found target may be moving, in m/s", 1e-3, 1e3, live=True
    )
    gate: float = setting(
        4.5, "Drop a detection this many standard deviations off", 1, 1e6, live=True
    )
    patience: float = setting(
        0.8, "Seconds of dropped detections before the track may restart", 0, 1e6, live=True
    )
    rho: float = setting(
        1.0, "Scale of window_admm's penalties; 1 counts every robot alike", 0.01, 100, live=True
    )
    c: float = setting(1.0, "Penalty of dynamic_admm", 1e-6, 1e6, live=True)

    def shared(self) -> dict[str, object]:
        """What neighbours must agree on for their packets to mean the same."""
        names = ("algorithm", "rate_hz", "rounds", "dimension", "window")
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True)
class Prior:
    """What is known of the target at the start: about here, and about at rest."""

    position: tuple[float, ...]
    position_sigma: float = 10.0
    velocity_sigma: float = 2.0
