"""Nodes that die or freeze, and what a run leaves behind."""

import itertools
import os
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import zmq
from conftest import need
from paths import FIXTURES, ROOT
from runs import COMMAND, alive, collect, eventually, nodes, read_events, read_stats, running, said

import rtattn
from rtattn.pipeline.node_parts.flow_control import FramesInFlight
from rtattn.pipeline.transport.addresses import newest_run
from rtattn.recording.mcap.reader import Recording

SMALL_ROBOT = [
    "--config",
    ROOT / "launch" / "robot-head.toml",
    "--set",
    "camera.width=320",
    "--set",
    "camera.height=240",
    "--set",
    "camera.fps=10",
    "--device",
    "cpu",
]


@pytest.mark.long
def test_any_node_that_is_killed_or_frozen_is_restarted_and_no_id_is_used_again():
    """How soon is a figure of the benchmark, and not asserted here."""
    flags = [
        *SMALL_ROBOT,
        "--record",
        "run.mcap",
        "--web",
        "--set",
        "web.port=0",
        "--picture",
        "last.png",
        "--stats",
        "stats",
    ]
    with running(*flags) as process, rtattn.connect() as run:
        foci = collect(run.focus())
        eventually(lambda: len(foci) > 10 and Path("run.mcap").stat().st_size > 50_000)
        run.ignore((0, 0, 10, 10))
        blows = [
            {
                "saliency": signal.SIGSTOP,
                "segmentation": signal.SIGTERM,
                "recorder": signal.SIGKILL,
                "display": signal.SIGKILL,
            },
            {"capture": signal.SIGKILL, "gaze": signal.SIGSTOP, "web": signal.SIGKILL},
            {"selection": signal.SIGKILL},
        ]
        for signals in blows:
            children = nodes(process)
            for name, number in signals.items():
                children[name].send_signal(number)
            lines = sorted(said(process, "is restarted") for _ in signals)
            assert [line.split()[1] for line in lines] == sorted(signals)
            assert sum("frozen for" in line for line in lines) == list(signals.values()).count(signal.SIGSTOP)
            assert not alive(children[name] for name in signals)
            count = len(foci)
            ids = {focus.object.id for focus in foci if focus.object}
            eventually(lambda count=count: sum(bool(focus.object) for focus in foci[count:]) > 3)
        os.killpg(process.pid, signal.SIGSTOP)  # as Ctrl-Z does
        time.sleep(3.2)
        os.killpg(process.pid, signal.SIGCONT)
        paused = len(foci)
        eventually(lambda: len(foci) > paused + 5)
        assert min(focus.object.id for focus in foci[count:] if focus.object) > max(ids)
        assert all(a.frame < b.frame and a.t < b.t for a, b in itertools.pairwise(foci))
        process.send_signal(signal.SIGINT)
        assert "restarted" not in (rest := process.stderr.read())
        assert process.wait(30) == 0, rest
    assert read_stats("stats")["frames_analysed"] > len(foci) - 15
    assert Recording(Path("run.mcap"), print).duration > 0
    assert list(Recording(Path("run-2.mcap"), print).frames())[-1][0].record.ignored == [(0, 0, 10, 10)]


@pytest.mark.long
def test_a_node_that_keeps_dying_ends_the_run_with_its_cause():
    Path("crash.py").write_text(
        "import os\nclass Head:\n def __init__(self, port): pass\n def read(self): return 0, 0\n"
        " def close(self): pass\n def move(self, *_):\n  if os.path.exists('events'): os.abort()\n"
    )
    with running("room", *SMALL_ROBOT, "--set", "head.driver=crash.py:Head", "--events", "events") as process:
        errors = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert sum("is restarted" in line for line in errors) == 3
    assert errors[-1] == "rtattn: the gaze node keeps failing: killed by SIGABRT"


@pytest.mark.long
def test_a_file_run_loses_no_frame_to_a_pause_but_fails_loudly_on_a_death(clip):
    def signal_node(process, events, name, number):
        eventually(lambda: read_events(events))
        (children := nodes(process))[name].send_signal(number)
        return children

    with (
        running(clip, "--headless", "--events", "e", "--stats", "s") as paused,
        running(clip, "--headless", "--events", "f") as killed,
    ):
        with ThreadPoolExecutor() as pool:  # each in time, since the clip lasts a second
            stage = pool.submit(signal_node, paused, "e", "segmentation", signal.SIGSTOP)
            children = signal_node(killed, "f", "saliency", signal.SIGKILL)

        assert killed.wait(20) == 1
        assert killed.stderr.read().splitlines()[-1] == "rtattn: the saliency node failed: killed by SIGKILL"
        stage.result()["segmentation"].resume()
        assert paused.wait(60) == 0
    assert not alive(children.values())
    assert read_stats("s")["frames_analysed"] == 120  # nor did the two runs get in each other's way


@pytest.mark.long
def test_nodes_and_sockets_go_with_a_killed_supervisor_even_if_one_is_frozen():
    with running("demo", "--events", "e") as process:
        eventually(lambda: read_events("e"))
        children = nodes(process)
        assert not [
            link for member in (process, *children.values()) for link in member.net_connections("inet")
        ]
        folder = Path(next(link.laddr for link in process.net_connections("unix") if link.laddr)).parent
        children["capture"].suspend()
        process.kill()
    eventually(lambda: not alive(children.values()), 10)
    assert not folder.exists()


@pytest.mark.long
def test_unreadable_messages_are_answered_counted_and_dropped():
    bad = [
        [b"follow", b"2", b"\x80"],
        [b"follow", b"1", b"\x80\x04\x95cos\nsystem\n."],
        [b"ignore", b"1", bytes(2 << 20)],
        [b"x"],
    ]
    with running("demo", "--events", "e", "--stats", "s") as process, zmq.Context() as context:
        eventually(lambda: read_events("e"))
        addresses = newest_run()
        with context.socket(zmq.REQ) as commands, context.socket(zmq.PUSH) as reports:
            commands.connect(addresses["commands"])
            reports.connect(addresses["reports"])
            for parts in bad:
                reports.send_multipart(parts)
                commands.send_multipart(parts)
                assert b"a message has" in (reply := commands.recv_multipart()[2]) or b"malformed" in reply
        count = len(read_events("e"))
        eventually(lambda: len(read_events("e")) > count + 1)
        process.send_signal(signal.SIGINT)
        assert process.wait(10) == 0
    assert read_stats("s")["messages_rejected"] == 2 * len(bad)


def test_live_a_frame_that_never_comes_back_gives_up_its_place(monkeypatch):
    live, lossless = FramesInFlight(["selection"], False), FramesInFlight(["selection"], True)
    for index in range(6):
        live.sent(index), lossless.sent(index)
    later = time.monotonic() + 1
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert live.has_room() and not lossless.has_room()
    lossless.acknowledge("selection", 3)
    assert lossless.count() == 2


@pytest.mark.long
def test_a_read_only_install_and_home_still_run():
    """Root ignores permissions, so the folders are mounted read-only in a namespace of the test's own."""
    unshare = ["unshare", "--mount", "--map-root-user"]
    need(shutil.which("unshare") and subprocess.run([*unshare, "true"]).returncode == 0, "mount namespaces")
    Path("home").mkdir()
    script = """
        for f in "$1" home; do mount --bind "$f" "$f" && mount -o remount,ro,bind "$f" || exit 9; done
        shift; cd home; exec "$@"
    """
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "NUMBA_"))}
    result = subprocess.run(
        [
            *unshare,
            "sh",
            "-c",
            script,
            "sh",
            Path(rtattn.__file__).parent,
            *COMMAND,
            "run",
            FIXTURES / "version-1.mcap",
            "--preset",
            "wilson-cowan",
            "--set",
            "selection.selector=dwell",
        ],
        env=environment | {"HOME": str(Path("home").absolute())},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0 and "shift to object" in result.stdout, result.stderr
