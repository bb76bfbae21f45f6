"""Bytes a second on one link, on the wire: with DDS's, UDP's, IP's and Ethernet's own.

Six real tracker nodes stand in a line, half in each of two network namespaces. One veth pair joins
those and nothing else, so its counters hold all that the middle link costs.
"""

import contextlib
import json
import os
import shutil
import subprocess
import time
from collections.abc import Iterator

import numpy as np

from benchmarks import processes
from benchmarks.results import Figure, Options, Skipped, need

CASES = {"compact": ("compact", 1), "full": ("full", 1), "unseen": ("compact", 0)}
IP = shutil.which("ip", path=f"{os.defpath}:/usr/sbin:/sbin") or ""
# The namespaces share /dev/shm, through which Fast DDS could bypass the wire.
OVER_THE_WIRE = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "ROS_LOCALHOST_ONLY": "",
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
}


@contextlib.contextmanager
def two_hosts(label: str) -> Iterator[list[str]]:
    hosts = [f"dynadmm-bench-{os.getpid()}-{label}-{side}" for side in "ab"]

    def ip(words: str) -> str:
        done = subprocess.run([IP, *words.split()], capture_output=True, text=True)
        if done.returncode:  # root in a container may still lack the right
            raise Skipped(f"ip {words}: {done.stderr.strip()}")
        return done.stdout

    with contextlib.ExitStack() as stack:
        for host in hosts:
            ip(f"netns add {host}")
            stack.callback(ip, f"netns delete {host}")
        ip(f"-n {hosts[0]} link add wlan type veth peer name wlan netns {hosts[1]}")
        for number, host in enumerate(hosts, 1):
            ip(f"-n {host} address add 10.77.0.{number}/24 dev wlan")
            ip(f"-n {host} link set lo up")
            ip(f"-n {host} link set wlan up")
        # A link can take a second to come up, and DDS ignores one that is down when it starts.
        deadline = time.monotonic() + 10
        while not all("state UP" in ip(f"-n {host} link show wlan") for host in hosts):
            if time.monotonic() > deadline:
                raise Skipped("the veth pair did not come up")
            time.sleep(0.05)
        yield hosts


def measure(case: str, seconds: float) -> dict[str, float]:
    """The rates that `wire_host` prints, as the mean of the link's two directions."""
    with contextlib.ExitStack() as stack:
        running = []
        for side, host in enumerate(stack.enter_context(two_hosts(case))):
            half = processes.module("benchmarks.wire_host", side, *CASES[case], seconds)
            command, environment = [IP, "netns", "exec", host, *half], os.environ | OVER_THE_WIRE
            process = processes.started(command, env=environment, stdout=subprocess.PIPE)
            running.append(stack.enter_context(process))
        rates = [json.loads(processes.line_from(process)) for process in running]
    return {name: float(np.mean([rate[name] for rate in rates])) for name in rates[0]}


def run(options: Options) -> Iterator[Figure]:
    processes.need_linux()
    need("rclpy")
    if os.geteuid() or not IP:
        raise Skipped("network namespaces need root, and iproute2's ip")
    with processes.local_ros():
        rates = {case: measure(case, 3 if options.quick else 9) for case in CASES}
    compact, full, unseen = (rates[case]["wire_bytes"] for case in CASES)
    yield Figure("A link on the wire: compact / full", compact, full, "B/s", 0.5, details=rates)
    own = rates["compact"]["bytes"], rates["full"]["bytes"]
    yield Figure("  our own packets alone", own[0], own[1], "B/s", 0.5)
    yield Figure("  with the target unseen / compact", unseen, compact, "B/s")
    # The added bytes are so much a packet, and so much a second for discovery.
    packets = [rate["packets"] for rate in rates.values()]
    toll, idle = np.polyfit(packets, [r["wire_bytes"] - r["bytes"] for r in rates.values()], 1)
    yield Figure("  what DDS and the network add to a packet", toll, unit="B")
    yield Figure("  what discovery adds", idle, unit="B/s")
