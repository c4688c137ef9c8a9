"""Running the real command in a subprocess."""

import json
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import cv2
import psutil

from rtattn import Attention
from rtattn.capture.files.video import open_video

COMMAND = [sys.executable, "-m", "rtattn"]
PATIENCE = 120  # seconds; generous, since the first run compiles kernels


def rtattn(*arguments):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=PATIENCE)


@contextmanager
def running(*arguments, verb="run", prefix=()):
    """`rtattn run` in a process group of its own, as a shell starts it."""
    command = [*prefix, *COMMAND, verb, *map(str, arguments)]
    pipe = subprocess.PIPE
    with psutil.Popen(command, stdout=pipe, stderr=pipe, text=True, start_new_session=True) as process:

        def kill():
            with suppress(psutil.NoSuchProcess):
                process.kill()

        watchdog = threading.Timer(PATIENCE, kill)  # so that a wait for a line cannot last for ever
        watchdog.start()
        try:
            yield process
        except BaseException:
            kill()
            if not process.stderr.closed:
                print(f"{verb} {arguments} said:\n{process.stderr.read()}")
            raise
        finally:
            watchdog.cancel()
            kill()


def nodes(process):
    return {child.cmdline()[-1]: child for child in process.children()}


def alive(processes):
    def runs(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if runs(process)]


def eventually(condition, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def read_events(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()] if Path(path).exists() else []


def read_stats(path):
    return json.loads(Path(path).read_text())


def write_video(path, images, fps=30):
    images = list(images)
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"MJPG"), fps, images[0].shape[1::-1])
    for image in images:
        writer.write(image)
    writer.release()
    return path


def said(process, text):
    """The next line on standard error that holds the text."""
    lines = []
    for line in process.stderr:
        if text in line:
            return line.strip()
        lines.append(line)
    raise AssertionError(f"it ended without saying {text!r}: {lines}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def check_against_attention(video, preset="default"):
    result = rtattn(
        "run", video, "--headless", "--preset", preset, "--events", "e.jsonl", "--stats", "s.json"
    )
    assert result.returncode == 0, result.stderr
    attention, expected = Attention(preset), []
    for index, (image, t) in enumerate(open_video(video).frames()):
        view = attention.update(image, t)
        if view.shifted:
            thing = view.focus
            place = {"id": thing.id, "x": thing.x, "y": thing.y, "box": list(thing.box), "why": thing.why}
            expected.append({"type": "shift", "version": 1, "frame": index, "t": t, **place})
            expected[-1] |= {"kind": thing.kind} if thing.kind else {}
    stats = read_stats("s.json")
    assert read_events("e.jsonl") == expected
    assert len(result.stdout.splitlines()) == stats["shifts"] == len(expected) > 0
    assert stats["frames_in"] == stats["frames_analysed"] == index + 1
    assert (stats["height"], stats["width"]) == image.shape[:2]
    assert 0 < stats["latency_ms"]["p50"] <= stats["latency_ms"]["p99"]
    return stats


def collect(iterator):
    items = []
    threading.Thread(target=lambda: [items.append(item) for item in iterator], daemon=True).start()
    return items
