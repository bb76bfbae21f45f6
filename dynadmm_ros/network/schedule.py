"""When a robot sends and when it solves, by its own clock."""

import math
from dataclasses import dataclass
from functools import cached_property

LEAD = 0.25  # of a round, left for a tick's detections to arrive before its first packets go
LISTEN = 0.5  # of a round, left for the neighbours' packets before the tick is closed
SLACK = 1e-3  # of a round, so that a clock which stops on a moment has reached it


@dataclass(frozen=True)
class Schedule:
    """Tick k is at k / rate_hz, and its rounds are spread evenly from there to the next.

    Rounds are numbered from the clock's zero, so robots whose clocks agree need no other signal.
    """

    rate_hz: float
    rounds: int = 1

    @cached_property
    def round_rate(self) -> float:
        return self.rate_hz * self.rounds

    def round_at(self, t: float) -> float:
        """The time in rounds: round r is sent when this reaches r."""
        return t * self.round_rate - LEAD + SLACK

    def time_of(self, rounds: float) -> float:
        return (rounds + LEAD) / self.round_rate

    def closing(self, tick: int) -> float:
        """When the tick is closed, in rounds."""
        return (tick + 1) * self.rounds - 1 + LISTEN

    def moments(self, tick: int) -> list[float]:
        """The times at which a robot acts in this tick. A simulated clock should visit each."""
        sends = range(tick * self.rounds, (tick + 1) * self.rounds)
        return [self.time_of(moment) for moment in (*sends, self.closing(tick))]

    def wait(self, t: float) -> float:
        """The seconds from t to the next moment."""
        now = self.round_at(t)
        begun = math.floor(now)
        closing = self.closing(begun // self.rounds)
        moment = closing if now < closing < begun + 1 else begun + 1
        return (moment - now + SLACK / 2) / self.round_rate
