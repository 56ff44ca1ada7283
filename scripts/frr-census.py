#!/usr/bin/env python3
"""Print internal/config/frr/census/commands.txt: every command of bgpd, as the daemons themselves list them.

usage: frr-census.py ROOT... > internal/config/frr/census/commands.txt

Each ROOT holds an FRR: "/" for the system's, or a folder that unpack-frr.sh has filled. It needs root, since each
daemon runs without a network, in namespaces of its own. "list" leaves hidden commands out, so the strings of the
program that look like commands are also typed in, and those that a node accepts are added.
"""

import os
import re
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

BGP = "router bgp 64500"
FAMILIES = {f"{v}-{kind}".removesuffix("-unicast"): f"{v} {kind}"
            for v in ("ipv4", "ipv6") for kind in ("unicast", "multicast", "vpn", "flowspec")}
FAMILIES |= {"ipv4-labeled": "ipv4 labeled-unicast", "ipv6-labeled": "ipv6 labeled-unicast", "evpn": "l2vpn evpn"}

# The lines that enter each node, and one that only that node accepts.
NODES = {
    "config": ([], ""),
    "bgp": ([BGP], "timers bgp 60 180"),
    "route-map": (["route-map M permit 1"], "description x"),
} | {name: ([BGP, f"address-family {words}"], "exit-address-family") for name, words in FAMILIES.items()}

# These are about the terminal, or are not configuration.
LEFT_OUT = re.compile(r"(\[no\] |no )?(show|clear|debug|find|help|list|write|output|terminal|copy|test|yang|XFRR)")
MAY_BE_HIDDEN = re.compile(rb"(?<=\0)(?:\[no[$\w]*\] |no )?(?:neighbor|bgp|match|set|redistribute|maximum-paths|address-family|"
                           rb"advertise|synchronization|auto-summary)[ -$&-~]*(?=\0)")
UNKNOWN = (2, 3, 4)  # the statuses for a command that is unknown, ambiguous or incomplete
VALUES = {"A.B.C.D": "192.0.2.9", "A.B.C.D/M": "192.0.2.0/24", "X:X::X:X": "2001:db8::9", "X:X::X:X/M": "2001:db8::/32", "ASNUM": "1"}


def ask(vty: socket.socket, command: str) -> tuple[str, int]:
    vty.sendall(command.encode() + b"\0")
    answer = b""
    while answer[-4:-1] != b"\0\0\0":
        more = vty.recv(1 << 20)
        if not more:
            sys.exit(f"bgpd ended at {command!r}")
        answer += more
    return answer[:-4].decode(), answer[-1]


@contextmanager
def bgpd(root: Path) -> Iterator[socket.socket]:
    libraries = root / "usr/lib" / sysconfig.get_config_var("MULTIARCH")
    loader = [*libraries.glob("ld-linux*.so.?")][0]
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as vty:
        daemon = subprocess.Popen([loader, "--library-path", f"{libraries}:{libraries}/frr", root / "usr/lib/frr/bgpd", "-S", "-Z",
                                   "-p", "0", "-P", "0", "-f", os.devnull, "-i", f"{folder}/pid", "--vty_socket", folder,
                                   "--moduledir", libraries / "frr/modules", "-M", "rpki", "-M", "bmp"], stdout=sys.stderr)
        try:
            while vty.connect_ex(f"{folder}/bgpd.vty") != 0 and daemon.poll() is None:
                time.sleep(0.1)
            ask(vty, "enable")
            yield vty
        finally:
            daemon.kill()


def plain(command: str) -> str:
    """Drop the names of variables, so that a command is spelt alike in each release."""
    command = re.sub(r"\$\w+", "", " ".join(command.split())).replace("![", "[")
    return re.sub(r"(?<![\w.:/-])(?!ASNUM|[AX][.:][BX])[A-Z][A-Z\d_:-]+(?![\w:])", "WORD", command)


def sample(command: str) -> str:
    """Return the shortest line that a command stands for."""
    while (shorter := re.sub(r"\[[^][]*\]|[<{]([^<>{}|[]*)(\|[^<>{}[]*)?[>}]", lambda m: m[1] or "", command)) != command:
        command = shorter
    words = re.sub(r"\((-?\d+)-\d+\)", r"\1", command.replace("...", "")).split()
    return " ".join(VALUES.get(word, word) for word in words)


def enter(vty: socket.socket, node: str) -> None:
    for line in ["end", "configure terminal", *NODES[node][0]]:
        ask(vty, line)


def accepts(vty: socket.socket, node: str, command: str) -> bool:
    """Report whether a node itself has a command. If only an outer node has it, the daemon goes there."""
    enter(vty, node)
    return ask(vty, sample(command))[1] not in UNKNOWN and ask(vty, NODES[node][1])[1] not in UNKNOWN


def census(root: Path) -> tuple[str, dict[str, list[str]]]:
    """Return an FRR's release, and the nodes of each of its commands."""
    nodes: dict[str, list[str]] = defaultdict(list)
    strings = {plain(text.decode()) for text in MAY_BE_HIDDEN.findall((root / "usr/lib/frr/bgpd").read_bytes())}
    with bgpd(root) as vty:
        release = ask(vty, "show version")[0].split()[1]
        for node in NODES:
            enter(vty, node)
            listed = {plain(line) for line in ask(vty, "list")[0].splitlines()}
            typed = strings - listed if node != "config" else set()
            hidden = {command for command in sorted(typed) if "config" not in nodes[command] and accepts(vty, node, command)}
            for command in listed | hidden:
                nodes[command].append(node)
    return release, {command: found for command, found in nodes.items() if found and command and not LEFT_OUT.match(command)}


def main() -> None:
    if os.getpid() != 1:
        private = 'for folder in /run /var/lib /var/tmp; do mount -t tmpfs tmpfs $folder; mkdir $folder/frr; done; exec "$@"'
        os.execvp("unshare", ["unshare", "--net", "--mount", "--pid", "--fork", "sh", "-c", private, "sh", sys.executable, *sys.argv])
    releases: dict[tuple[str, str], list[str]] = defaultdict(list)
    for root in sys.argv[1:]:
        release, commands = census(Path(root))
        for command, nodes in commands.items():
            releases[command, ",".join(nodes)].append(release)
    print("# Written by scripts/frr-census.py. Each line has the releases that have a command, the nodes that it is in, and its syntax.")
    for (command, nodes_text), having in sorted(releases.items()):
        print(",".join(having), nodes_text, command)


if __name__ == "__main__":
    main()
