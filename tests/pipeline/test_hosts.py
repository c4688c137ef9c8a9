"""A robot and a workstation as two network namespaces, with clocks a day apart, joined by a virtual cable."""

import itertools
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from conftest import need
from paths import ROOT
from runs import eventually, read_events, read_stats, rtattn, running, said

from rtattn import RtattnError
from rtattn.core.settings import load_settings
from rtattn.pipeline.topology import SOCKETS, STAGES
from rtattn.pipeline.transport.hosts import check_hosts

CONFIG = ROOT / "launch" / "two-hosts.toml"
ADDRESSES = {"robot": "192.168.1.20", "workstation": "192.168.1.10"}  # they exist only within the namespaces
# Counts what a subscriber gets within a second: with no key, with a key of its own, and with a trusted one.
LISTENER = """
import sys, zmq
from rtattn.pipeline.transport.curve import Keys
sockets = [zmq.Context.instance().socket(zmq.SUB) for _ in range(3)]
Keys("stranger", "stranger").secure_client(sockets[1], "robot")
Keys("keys", "workstation").secure_client(sockets[2], "robot")
for socket in sockets:
    socket.linger = 0
    socket.connect(sys.argv[1])
    socket.subscribe(b"captured")
sizes = [len(sockets[2].recv_multipart()[2]) for _ in range(20)]
print(sockets[0].poll(0), sockets[1].poll(0), max(sizes))
"""
# Leaves its queue full for longer than a link may be silent, and then catches up.
LAGGARD = """
import time, zmq
from rtattn.core.network import keep_watch
camera, stage = (zmq.Context.instance().socket(kind) for kind in (zmq.PUB, zmq.SUB))
for socket in (camera, stage):
    socket.linger, socket.hwm = 0, 4
    keep_watch(socket)
stage.connect(f"tcp://127.0.0.1:{camera.bind_to_random_port('tcp://127.0.0.1')}")
stage.subscribe(b"")
for _ in range(40):
    camera.send(bytes(9000))
    time.sleep(0.1)
while not stage.poll(50) or stage.recv() != b"fresh":
    camera.send(b"fresh")
"""


def ip(*arguments):
    return subprocess.run(["ip", *arguments], capture_output=True).returncode == 0


@pytest.fixture
def hosts():
    spaces = {name: f"rtattn-{os.getpid()}-{name}" for name in ADDRESSES}
    try:
        need(
            shutil.which("ip") and all(ip("netns", "add", space) for space in spaces.values()),
            "iproute2, and root",
        )
        assert ip(
            "link",
            "add",
            "cable",
            "netns",
            spaces["robot"],
            "type",
            "veth",
            "peer",
            "cable",
            "netns",
            spaces["workstation"],
        )
        for name, space in spaces.items():
            assert ip("-n", space, "addr", "add", f"{ADDRESSES[name]}/24", "dev", "cable")
            assert ip("-n", space, "link", "set", "cable", "up") and ip(
                "-n", space, "link", "set", "lo", "up"
            )
        yield spaces
    finally:
        for space in spaces.values() if shutil.which("ip") else ():
            ip("netns", "delete", space)


@pytest.mark.long
def test_two_hosts_come_and_go_in_any_order_keep_strangers_out_and_outlast_a_cut(hosts):
    assert rtattn("keys").returncode == 0 and Path("keys/robot.key_secret").stat().st_mode & 0o077 == 0
    assert rtattn("keys", "robot", "workstation", "stranger", "--out", "others").returncode == 0
    shutil.copytree("others", "stranger")
    shutil.copy("keys/robot.key", "stranger")
    Path("later").mkdir()  # every process on the robot reads its clock a day later
    Path("later/sitecustomize.py").write_text(
        "import time\ntime.perf_counter = lambda now=time.perf_counter: now() + 86400\n"
    )
    robot = ["ip", "netns", "exec", hosts["robot"], "env", f"PYTHONPATH={Path('later').absolute()}"]
    workstation = ["ip", "netns", "exec", hosts["workstation"]]
    shared = ["--config", CONFIG, "--set", "run.source=demo", "--set", "device=cpu"]

    def stages():
        outputs = ["--events", "events", "--stats", "stats"]
        return running(*STAGES[1:], *shared, *outputs, verb="node", prefix=workstation)

    def camera(*more):
        return running("capture", *shared, *more, verb="node", prefix=robot)

    def more_shifts(name="events"):
        count = len(read_events(name))
        eventually(lambda: len(read_events(name)) > count + 1)

    def stop(process):
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 0

    with ExitStack() as stack:
        first = stack.enter_context(stages())
        said(first, "Waiting for the capture node at 192.168.1.20")
        with camera("--set", "network.keys=others") as impostor:
            said(first, "Refused by the capture node")
            said(impostor, "Refused by the selection node")
            stop(impostor)
        with camera() as capture:
            more_shifts()
            frames = f"tcp://{ADDRESSES['robot']}:{5600 + SOCKETS.index('frames')}"
            listener = [*workstation, sys.executable, "-c", LISTENER, frames]
            keyless, stranger, size = subprocess.check_output(listener, timeout=60).split()
            assert (keyless, stranger) == (b"0", b"0")
            assert int(size) < 320 * 240 * 3 / 4  # as JPEG
            assert ip("-n", hosts["robot"], "link", "set", "cable", "down")
            said(first, "Lost the link to the capture node")
            assert ip("-n", hosts["robot"], "link", "set", "cable", "up")
            more_shifts()
            stop(capture)
        stack.enter_context(camera())
        more_shifts()
        stop(first)
        second = stack.enter_context(stages())
        more_shifts("events-2")
        stop(second)
    earlier, later = read_events("events"), read_events("events-2")
    assert all(a["frame"] < b["frame"] and a["t"] < b["t"] for a, b in itertools.pairwise(earlier + later))
    assert min(event["id"] for event in later) > max(event["id"] for event in earlier)
    assert 1 < read_stats("stats")["latency_ms"]["p50"] < 1000
    assert read_stats("stats")["frames_dropped"] > 30


@pytest.mark.long
def test_a_reader_on_a_watched_link_survives_falling_behind():
    assert subprocess.run([sys.executable, "-c", LAGGARD], timeout=60).returncode == 0


@pytest.mark.parametrize(
    ("changes", "local", "message"),
    [
        ({"hosts.capture": "192.168.1.20"}, ("capture",), "need keys"),
        ({"hosts.capture": "robot@tcp://a:1"}, ("capture",), "cannot be"),
        ({}, ("capture", "saliency"), "different hosts"),
    ],
)
def test_a_wrong_layout_is_refused(changes, local, message):
    with pytest.raises(RtattnError, match=message):
        check_hosts(load_settings(config=CONFIG, overrides=changes), STAGES, local)


def test_beyond_loopback_keys_are_needed_unless_turned_off_by_name():
    given = {f"hosts.{name}": "192.168.1.20" for name in STAGES}
    with pytest.raises(RtattnError, match="rtattn keys"):
        check_hosts(load_settings(overrides=given), STAGES, STAGES)
    check_hosts(load_settings(overrides=given | {"network.unencrypted": True}), STAGES, STAGES)
    check_hosts(load_settings(overrides=dict.fromkeys(given, "127.0.0.1")), STAGES, STAGES)
