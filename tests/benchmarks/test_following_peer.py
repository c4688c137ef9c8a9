"""The benchmark's comparison with CSRT."""

from pathlib import Path

import numpy as np
import pytest
from following_peer import trial
from runs import write_video


def test_a_lost_frame_is_neither_held_nor_astray():
    write_video("clip.avi", [np.zeros((48, 64, 3), np.uint8)] * 6)
    Path("clip.csv").write_text("x,y,width,height\n" + "0,0,10,20\n" * 6)
    answers = iter([(0, 0, 10, 20), (0, 0, 10, 10), (8, 0, 10, 20), None, (30, 0, 10, 20)])
    row = trial(lambda *_: lambda *_: next(answers), "clip.avi")
    assert (row["held"], row["astray"]) == (0.4, 0.2)


def test_a_clip_without_boxes_is_refused():
    with pytest.raises(SystemExit, match="give a CSV of x,y,width,height"):
        trial(None, "clip.avi")
