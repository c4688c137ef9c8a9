"""Work follows change: which frames are analysed in full, and that the others still show the truth."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scenes import BLUE, RED, YELLOW, ground, noisy, on, play, thing_at, with_discs

from rtattn import Attention
from rtattn.capture.keyframes import KeyFrames
from rtattn.core.images.resolution import shrink
from rtattn.saliency.fixation_model import FixationModel

WALL = ground()


def roles(draw, count, fps=30, slowdown=1.0):
    frames, marker = (shrink(noisy(draw(n / fps), n, 3), n / fps) for n in range(count)), KeyFrames()
    return "".join(marker.marked(replace(frame, slowdown=slowdown)).role[0] for frame in frames)


def rolling(speed):
    return lambda t: with_discs(WALL, [((60 + speed * t, 300), RED)])


@pytest.mark.parametrize(
    ("speed", "fps", "slowdown", "pattern"),
    [(90, 30, 1, "kbb"), (90, 10, 1, "k"), (900, 30, 1, "k"), (90, 30, 2, "kbbbbb")],
)
def test_key_frames_come_ten_times_a_second_or_as_often_as_motion_needs(speed, fps, slowdown, pattern):
    assert roles(rolling(speed), 18, fps, slowdown) == pattern * (18 // len(pattern))


def test_a_noisy_still_picture_is_analysed_every_two_seconds():
    assert roles(lambda t: WALL, 150)[45:].replace("s", "") == "k"


@pytest.mark.parametrize("speed", [0, 60])
@pytest.mark.parametrize("frame", [49, 50])
def test_an_onset_is_an_object_on_its_own_frame_whatever_else_goes_on(speed, frame):
    def draw(t):
        return with_discs(rolling(speed)(t), [((480, 100), YELLOW)] * (round(30 * t) >= frame), 14)

    *_, (_, before), (_, view) = play(Attention(), draw, (frame + 1) / 30)
    assert not thing_at(before, (480, 100)) and thing_at(view, (480, 100))


def test_between_key_frames_the_point_box_and_mask_move_with_the_thing():
    for t, view in play(Attention(), rolling(120), 1)[10:]:
        x, (left, _, width, _) = 60 + 120 * t, view.focus.box
        assert on(view.focus, (x, 300), 20)
        assert left + width / 2 == pytest.approx(x, abs=5)
        assert np.nonzero(view.focus.mask())[1].mean() == pytest.approx(x, abs=5)


def test_a_still_scene_costs_no_network_but_the_focus_moves_on_and_commands_count_at_once(monkeypatch):
    image, attention = with_discs(WALL, [((150, 240), RED), ((480, 240), BLUE)]), Attention()
    play(attention, lambda t: image, 1.5)
    monkeypatch.setattr(FixationModel, "channels", pytest.fail)
    assert sum(view.shifted for _, view in play(attention, lambda t: image, 1.4, 1.5)) >= 1
    attention.ignore((0, 0, 320, 480))
    view = attention.update(image, 2.9)
    assert on(view.focus, (480, 240)) and not thing_at(view, (150, 240))


@pytest.mark.parametrize("count", [13, 14])
def test_a_command_counts_from_the_next_frame_though_that_is_no_key_frame(count):
    def draw(t):
        return with_discs(rolling(90)(t), [((480, 240), BLUE)])

    attention = Attention()
    assert thing_at(play(attention, draw, count / 30)[-1][1], (480, 240))
    attention.ignore((320, 0, 320, 480))
    for t, view in play(attention, draw, 0.2, count / 30):
        assert thing_at(view, (60 + 90 * t, 300)) and not thing_at(view, (480, 240))


LATE_KERNELS = """
import sys
from pathlib import Path
from numba.core.dispatcher import Dispatcher
from rtattn import Attention
from rtattn.capture.files.video import open_video

attention, frames = Attention(), open_video(Path(sys.argv[1])).frames()
attention.update(*next(frames))
load = Dispatcher.compile
Dispatcher.compile = lambda self, signature: print(self.py_func.__name__) or load(self, signature)
for image, t in frames:
    attention.update(image, t)
"""


@pytest.mark.long
def test_no_frame_but_the_first_waits_for_a_kernel_to_load(data, face_model, detector_model):
    command = [sys.executable, "-c", LATE_KERNELS, data / "videos" / "cup.mp4"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == ""
