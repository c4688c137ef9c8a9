"""The real window, on a virtual screen."""

import os
import shutil
import struct
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from conftest import need
from runs import alive, eventually, read_events, read_stats, running

from rtattn.display.overlay import FOCUS
from rtattn.display.screen import screen_problem


@pytest.fixture
def screen(monkeypatch, tmp_path):
    """A function that returns the screen's pixels."""
    tools = ("Xvfb", "openbox", "wmctrl", "xdotool")
    need(all(map(shutil.which, tools)), ", ".join(tools))
    need("headless" not in screen_problem(), "opencv-python with its window")
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-noreset",
        "-nolisten",
        "tcp",
        "-screen",
        "0",
        "900x700x24",
        "-fbdir",
        tmp_path,
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        monkeypatch.setenv("DISPLAY", ":" + server.stdout.readline().strip())
        with subprocess.Popen(["openbox"], stderr=subprocess.DEVNULL) as manager:

            def pixels():
                dump = (tmp_path / "Xvfb_screen0").read_bytes()
                width, height = struct.unpack_from(">2I", dump, 16)
                return np.frombuffer(dump[-4 * width * height :], np.uint8).reshape(height, width, 4)[..., :3]

            eventually(lambda: subprocess.run(["wmctrl", "-m"], capture_output=True).returncode == 0)
            yield pixels
            manager.kill()
        server.terminate()


def shows_a_focus(pixels, process):
    assert process.poll() is None, process.stderr.read()
    return (np.abs(pixels() - np.array(FOCUS)).sum(axis=2) < 20).sum() > 300


@contextmanager
def showing(pixels, *arguments):
    """A run whose window shows a focus. Qt can leave a new window blank, so it gets three starts."""
    for _ in range(3):
        Path("e").unlink(missing_ok=True)
        with running("demo", "--events", "e", *arguments) as process:
            eventually(lambda: read_events("e"))
            time.sleep(1.5)  # the window may reopen itself
            if any(shows_a_focus(pixels, process) or time.sleep(0.1) for _ in range(50)):
                yield process
                return
    pytest.fail("the window never showed a focus")


def settled(pixels):
    first = pixels()
    time.sleep(0.4)
    return [first] if np.array_equal(first, pixels()) else None


def press(key):
    subprocess.run(["wmctrl", "-a", "rtattn"], check=True)
    subprocess.run(["xdotool", "key", key], check=True)


@pytest.mark.long
def test_keys_pause_step_and_show_the_maps(screen):
    with showing(screen, "--stats", "s") as process:
        press("space")
        for key, least, most in (("n", 0.001, 0.6), ("s", 0.3, 1), ("g", 0.2, 1)):
            (before,) = eventually(lambda: settled(screen), 20)
            press(key)
            eventually(
                lambda before=before, least=least, most=most: least < (screen() != before).mean() < most, 20
            )
        press("space")
        eventually(lambda: not settled(screen), 20)
        press("q")
        assert process.wait(20) == 0
        assert process.stdout.read() == ""
    assert read_stats("s")["frames_analysed"] > 1


def test_closing_the_window_ends_the_run(screen):
    with showing(screen) as process:
        children = process.children()
        subprocess.run(["wmctrl", "-c", "rtattn"], check=True)
        assert process.wait(20) == 0
    assert not alive(children)


def test_a_display_that_does_not_answer_is_no_screen(monkeypatch, tmp_path):
    need(os.name == "posix" and "headless" not in screen_problem(), "opencv-python with its window, on X11")
    monkeypatch.setenv("DISPLAY", "no display at all")
    assert "does not answer" in screen_problem()
