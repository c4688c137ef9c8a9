from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from scenes import RED, ground, noisy, on, play, with_discs

from rtattn import Attention, RtattnError
from rtattn.capture.files.video import open_video
from rtattn.compute.model_files import FACES, find_model
from rtattn.core.settings import load_settings
from rtattn.saliency.faces import FaceFinder
from rtattn.saliency.lips import lip_movement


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
    Attention().update(ground(), 0)  # the first frame of a process also loads the kernels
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


def with_face(image, x, y, opening=0.0, height=100):
    """A drawn face with the point between its eyes and nose at (x, y), and a mouth open by 0 to 1."""
    for across, down, width, tall, colour in (
        (0, 0.05, 0.38, 0.5, (140, 170, 220)),
        (-0.16, -0.08, 0.07, 0.04, (50, 40, 40)),
        (0.16, -0.08, 0.07, 0.04, (50, 40, 40)),
        (0, 0.12, 0.05, 0.04, (100, 120, 170)),
        (0, 0.3, 0.14, 0.02 + 0.06 * opening, (60, 50, 130)),
    ):
        ellipse = ((x + across * height, y + down * height), (2 * width * height, 2 * tall * height), 0)
        cv2.ellipse(image, ellipse, colour, cv2.FILLED, cv2.LINE_AA)
    return image


def syllables(t):
    return 0.5 + 0.5 * np.sin(2 * np.pi * 3.3 * t)


@pytest.fixture
def faces(monkeypatch):
    """A list to fill with (x, y, height) in a 640x480 picture, which stands in for what YuNet finds."""
    placed = []

    def detect(image):
        rows = np.array([[0, 0, 0.76 * height, height, *[x, y] * 5, 0] for x, y, height in placed])
        rows *= image.shape[1] / 640
        rows[:, 14] = 0.9
        return 1, rows

    Path("yunet.onnx").write_text("unused")
    monkeypatch.setenv("RTATTN_FACE_MODEL", str(Path("yunet.onnx").absolute()))
    yunet = SimpleNamespace(setInputSize=lambda size: None, detect=detect)
    monkeypatch.setattr(cv2, "FaceDetectorYN", SimpleNamespace(create=lambda *given: yunet))
    return placed


@pytest.mark.parametrize(
    ("change", "speaks"),
    [("lips", True), ("lips and head", True), ("head", False), ("light", False), ("noise", False)],
)
def test_only_lips_count_as_speech(change, speaks):
    wall, row = ground(), np.array([79.6, 59.6, 19, 25], np.float32)

    def grey(index):
        x, y = np.array([320, 240]) + ("head" in change) * 3 * np.sin([index / 2, index / 3])
        image = with_face(wall.copy(), x, y, syllables(index / 30) * ("lips" in change))
        image = cv2.convertScaleAbs(image, alpha=1 - 0.05 * (change == "light") * (index % 2))
        image = noisy(image, index, 12 if change == "noise" else 2)
        return cv2.resize(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), (320, 240), interpolation=cv2.INTER_AREA)

    movement = np.mean([lip_movement(grey(index), row, grey(index + 1), row) for index in range(10)])
    assert movement > 2 if speaks else movement < 1.2


def share_on(views, place, start, end):
    return np.mean([on(view.focus, place, 25) for t, view in views if start <= t < end])


SMALLER, LARGER = (130, 200), (480, 200)


def conversation(faces, turn):
    """The smaller face speaks for `turn` seconds, and then the larger for as long."""
    wall = ground()
    faces += [(*SMALLER, 90), (*LARGER, 110)]

    def talk(t):
        image = with_face(wall.copy(), *SMALLER, syllables(t) * (t < turn), 90)
        return with_face(image, *LARGER, syllables(t) * (t >= turn), 110)

    return play(Attention(), talk, 2 * turn, fps=10)


def test_the_focus_goes_to_whoever_speaks(faces):
    views = conversation(faces, 1.6)
    assert share_on(views, SMALLER, 1.2, 1.6) == share_on(views, LARGER, 2.8, 3.2) == 1


@pytest.mark.long
def test_the_focus_stays_with_the_speaker_and_looks_at_the_listener(faces):
    views = conversation(faces, 7)
    for speaker, listener, start in ((SMALLER, LARGER, 1), (LARGER, SMALLER, 8)):
        assert share_on(views, speaker, start, start + 6) >= 0.8
        assert share_on(views, listener, start, start + 6) >= 0.06
    assert len({view.focus.id for _, view in views}) == 2


def test_of_two_silent_faces_the_larger_leads_and_a_still_ranks_neither(faces):
    faces += [(130, 200, 60), (480, 200, 130)]
    image = with_face(with_face(ground(), 130, 200, height=60), 480, 200, height=130)
    view = play(Attention(), lambda t: image, 1, fps=10)[-1][1]
    assert on(view.objects[0], (480, 213), 8)
    finder = FaceFinder(Path("yunet.onnx"), load_settings().faces)
    assert finder.detect(image)[:, 5].tolist() == [1, 1]


def test_of_two_silent_faces_the_one_that_moves_leads(faces):
    wall = ground()

    def nod(t):
        faces[:] = [(130, 200, 100), (480, 200 + 25 * np.sin(5 * t) * (t >= 1), 95)]
        return with_face(with_face(wall.copy(), 130, 200), *faces[1][:2], height=95)

    views = play(Attention(), nod, 2.5, fps=15)
    assert [views[index][1].objects[0].x > 320 for index in (14, -1)] == [False, True]


@pytest.mark.long
def test_the_focus_leaves_a_lone_speaker_for_a_thing_and_comes_back(faces):
    faces.append((200, 200, 110))
    room = with_discs(ground(), [((500, 350), RED)])
    views = play(Attention(), lambda t: with_face(room.copy(), 200, 200, syllables(t), 110), 15, fps=10)
    assert share_on(views, (200, 210), 0, 15) >= 0.8
    assert share_on(views, (500, 350), 0, 15) >= 0.03
