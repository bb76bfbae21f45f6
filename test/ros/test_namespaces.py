"""One tracker a host, over real UDP, with the kernel dropping the packets."""

import contextlib
import json
import os
import statistics
import sys
from pathlib import Path

import pytest
from support.hosts import Unavailable, bridged
from support.ros import stop, tracker_command

ROBOTS = ("r0", "r1", "r2")
TESTS = Path(__file__).parents[1]


@pytest.fixture
def hosts():
    with contextlib.ExitStack() as stack:
        try:
            yield stack.enter_context(bridged(*ROBOTS, "desk"))
        except Unavailable as reason:
            pytest.skip(str(reason))


@pytest.mark.long
def test_the_estimate_crosses_real_loss_and_recovers_from_a_cut_link(hosts, ros):
    environment = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",  # which ends at the bridge
        "ROS_LOCALHOST_ONLY": "",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # shared memory would go round the firewall
    }

    def radio(first, second):
        """A line, r0 to r1 to r2, whose links lose so many in a hundred each way."""
        hosts.lose("r0", r1=first, r2=100)
        hosts.lose("r1", r0=first, r2=second)
        hosts.lose("r2", r1=second, r0=100)

    def start(host, command):
        return ros.start(hosts.command(host, *command), env=environment, cwd=TESTS)

    radio(1, 1)
    trackers = [start(r, tracker_command(f"/{r}", "neighbor_timeout:=2")) for r in ROBOTS]
    desk = start("desk", [sys.executable, "-m", "support.observer", "/r2"])

    def seen():
        """What r2 has published, a row an estimate."""
        lines = desk.log.read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith("{")]

    def until(condition, what):
        since = len(seen())
        ros.until(lambda: (rows := seen()[since:]) and condition(rows), what)
        return seen()[since:]

    def typical(rows, key):
        return statistics.median(row[key] for row in rows[-20:])

    until(lambda rows: rows[-1].get("team_size") == "3", "the team to find itself")

    radio(30, 30)
    lossy = until(
        lambda rows: len(rows) > 30 and float(rows[-1].get("neighbor./r1.loss", 0)) > 0.1,
        "the loss",
    )
    assert "neighbor./r0.age" not in lossy[-1]  # so all that r2 knows has come through r1
    assert typical(lossy, "error") < 0.25

    radio(30, 100)
    cut = until(lambda rows: "neighbor./r1.age" not in rows[-1], "r2 to give r1 up")
    assert cut[-1]["variance"] > 10 * typical(lossy, "variance")
    assert float(cut[-1]["target_unseen"]) > 1

    radio(30, 30)
    healed = until(
        lambda rows: (
            len(rows) > 20
            and typical(rows, "variance") < 2 * typical(lossy, "variance")
            and float(rows[-1].get("neighbor./r1.age", "inf")) < 1
        ),
        "the recovery",
    )
    assert typical(healed, "error") < 0.25
    assert [stop(tracker) for tracker in trackers] == [0, 0, 0]
