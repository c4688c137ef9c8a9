from pathlib import Path

import cv2
import numpy as np
import pytest
from runs import rtattn
from scenes import ground
from servers import serving

from rtattn import Attention, RtattnError
from rtattn.saliency import face_model as model
from rtattn.saliency.faces import FaceFinder
from rtattn.settings import load_settings
from rtattn.sources.video import open_video


@pytest.fixture
def home(monkeypatch, tmp_path):
    monkeypatch.setattr(model.platformdirs, "user_data_path", lambda *_, **__: tmp_path / "data" / "rtattn")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.delenv("RTATTN_FACE_MODEL")


@pytest.fixture
def head(data):
    return next(open_video(data / "videos" / "carphone_pristine.mp4").frames())[0][10:120, 40:130]


def sending(content, requests):
    def answer(request):
        requests.append(request.path)
        request.send_response(200)
        request.end_headers()
        request.wfile.write(content)

    return serving(answer)


def test_install_downloads_once_and_runs_then_find_it(data, home):
    content, requests = (data / "models" / model.FILE_NAME).read_bytes(), []
    assert "rtattn faces install" in model.missing_model_hint(load_settings())
    with sending(content, requests) as host:
        outputs = [rtattn("faces", "install", "--url", f"http://{host}/m").stdout for _ in range(2)]
    assert "now" in outputs[0]
    assert "already" in outputs[1]
    assert requests == ["/m"]
    assert model.find_model(load_settings()).read_bytes() == content
    assert model.missing_model_hint(load_settings()) is None


def test_a_wrong_or_missing_download_installs_nothing(home):
    with sending(b"something else", []) as host, pytest.raises(RtattnError, match="wrong SHA-256"):
        model.install(f"http://{host}/m")
    with (
        serving(lambda request: request.send_error(404)) as host,
        pytest.raises(RtattnError, match="Not Found"),
    ):
        model.install(f"http://{host}/m")
    assert not model.installed_path().exists()


def test_the_variable_beats_the_setting_and_a_bad_file_is_named(home, monkeypatch):
    Path("junk.onnx").write_text("junk")
    with pytest.raises(RtattnError, match=r"faces\.model names gone\.onnx"):
        Attention(settings={"faces.model": "gone.onnx"})
    with pytest.raises(RtattnError, match=r"junk\.onnx is not a YuNet model"):
        Attention(settings={"faces.model": "junk.onnx"})
    monkeypatch.setenv("RTATTN_FACE_MODEL", "")
    assert model.find_model(load_settings(overrides={"faces.model": "junk.onnx"})) is None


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
