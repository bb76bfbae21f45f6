"""Hosts on one machine: network namespaces on a bridge that has a namespace of its own.

Nothing is added to the machine's own network, and no packet can leave for it.
"""

import contextlib
import os
import shutil
import subprocess

_PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])
IP, NFT = (shutil.which(tool, path=_PATH) for tool in ("ip", "nft"))


class Unavailable(Exception):
    pass


def _run(*command, text=None):
    done = subprocess.run(command, input=text, text=True, capture_output=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)}: {done.stderr.strip()}")


class Hosts:
    def __init__(self, names):
        self.address = {name: f"10.77.0.{number}" for number, name in enumerate(names, 1)}

    def space(self, name):
        return f"dynadmm-{os.getpid()}-{name}"

    def command(self, name, *command):
        return [IP, "netns", "exec", self.space(name), *command]

    def lose(self, name, **percent):
        """From now on, this host drops so many in a hundred of what each of those hosts sends."""
        rules = "".join(
            f"ip saddr {self.address[sender]} numgen random mod 100 <= {share - 1} drop\n"
            for sender, share in percent.items()
        )
        chain = f"chain input {{\ntype filter hook input priority 0\n{rules}}}"
        table = "table ip radio"
        script = f"{table}\ndelete {table}\n{table} {{\n{chain}\n}}\n"
        _run(*self.command(name, NFT, "-f", "-"), text=script)


@contextlib.contextmanager
def bridged(*names):
    """`Hosts` that can all reach each other. Raises `Unavailable`, with the reason."""
    if not hasattr(os, "geteuid") or os.geteuid():
        raise Unavailable("only root can make network namespaces")
    if not (IP and NFT):
        raise Unavailable("ip or nft is missing; install iproute2 and nftables")
    hosts = Hosts(names)
    with contextlib.ExitStack() as stack:

        def add(name):
            _run(IP, "netns", "add", hosts.space(name))
            stack.callback(_run, IP, "netns", "delete", hosts.space(name))

        def ip(name, *lines):
            _run(IP, "-n", hosts.space(name), "-batch", "-", text="\n".join(lines) + "\n")

        try:
            add("bridge")
            ip("bridge", "link add air type bridge mcast_snooping 0", "link set air up")
            for name in names:
                add(name)
                pair = f"link add to-{name} type veth peer name wlan netns {hosts.space(name)}"
                ip("bridge", pair, f"link set to-{name} master air up")
                address = f"address add {hosts.address[name]}/24 dev wlan"
                ip(name, "link set lo up", address, "link set wlan up")
            hosts.lose(names[0], **{names[1]: 1})
            hosts.lose(names[0])
        except RuntimeError as error:  # root in a container may still lack the right
            raise Unavailable(str(error)) from None
        yield hosts
