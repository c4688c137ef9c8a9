from pathlib import Path

import cv2
import numpy as np
import pytest
from scenes import ground

from rtattn import Attention, RtattnError
from rtattn.compute.model_files import FACES, find_model
from rtattn.saliency.faces import FaceFinder
from rtattn.settings import load_settings
from rtattn.sources.video import open_video


@pytest.fixture
def head(data):
    return next(open_video(data / "videos" / "carphone_pristine.mp4").frames())[0][10:120, 40:130]


def test_the_variable_beats_the_setting_and_a_bad_file_is_named(monkeypatch):
    monkeypatch.delenv("RTATTN_FACE_MODEL")
    Path("junk.onnx").write_text("junk")
    with pytest.raises(RtattnError, match=r"faces\.model names gone\.onnx"):
        Attention(settings={"faces.model": "gone.onnx"})
    with pytest.raises(RtattnError, match=r"junk\.onnx is not a YuNet model"):
        Attention(settings={"faces.model": "junk.onnx"})
    monkeypatch.setenv("RTATTN_FACE_MODEL", "")
    assert find_model(FACES, load_settings(overrides={"faces.model": "junk.onnx"})) is None


def test_a_face_is_detected_at_its_interval_and_carried_in_between(face_model, head, monkeypatch):
    detections, detect = [], FaceFinder.detect
    monkeypatch.setattr(FaceFinder, "detect", lambda *given: detections.append(1) or detect(*given))
    attention = Attention(settings={"faces.interval": 0.5})
    wall = ground()
    offsets = []
    for index in range(40):
        image, left = wall.copy(), 60 + 6 * index
        image[150:260, left : left + 90] = head
        focus = attention.update(image, index / 20).focus
        assert (focus.id, focus.why) == (1, "face")
        offsets.append((focus.x - left, focus.y - 150))
    assert len(detections) == 4
    assert np.abs(np.array(offsets) - (48, 52)).max() < 15


def test_faces_side_by_side_are_two_objects(face_model, head):
    image = ground()
    image[150:315, 180:450] = cv2.resize(np.hstack([head, head]), (270, 165))
    path = Attention().scan(image, 2).path
    assert [thing.why for thing in path] == ["face", "face"]
    assert sorted(thing.x < 315 for thing in path) == [False, True]
