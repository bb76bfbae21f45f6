"""The trackers' settings: a scenario's ``tracker`` section, and a node's parameters."""

from dataclasses import dataclass

from dynadmm_ros.settings import Settings, setting


@dataclass(frozen=True)
class TrackerSettings(Settings):
    algorithm: str = setting(
        "window_admm", "Which tracker runs", choices=("window_admm", "dynamic_admm")
    )
    rate_hz: float = setting(10.0, "Ticks a second", 0.1, 1000)
    rounds: int = setting(1, "Packet exchanges a tick", 1, 50)
    dimension: int = setting(2, "Axes of the target's position", choices=(2, 3))
    accel_psd: float = setting(
        0.5, "The target's white acceleration, in m²/s³", 1e-6, 1e6, live=True
    )
    window: int = setting(12, "Ticks for which late news still counts", 2, 64)
    rho: float = setting(2.0, "ADMM penalty of window_admm", 1e-3, 1e3, live=True)
    alpha: float = setting(0.9, "ADMM relaxation of window_admm", 0.01, 1, live=True)
    gate: float = setting(
        4.5, "Drop a detection this many standard deviations off", 1, 1e6, live=True
    )


@dataclass(frozen=True)
class Prior:
    """What is known of the target at the start: about here, and about at rest."""

    position: tuple[float, ...]
    position_sigma: float = 10.0
    velocity_sigma: float = 2.0
