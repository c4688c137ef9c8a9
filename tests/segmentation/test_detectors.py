"""NanoDet, its runtime, and a user's function."""

import os
import shutil
import subprocess
import sys
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import cv2
import numpy as np
import pytest
from conftest import need

from rtattn import RtattnError
from rtattn.compute import onnx_session
from rtattn.compute.onnx_session import CPU, CUDA
from rtattn.core.settings import load_settings
from rtattn.segmentation.detectors.boxes import suppress_non_maxima
from rtattn.segmentation.detectors.detector import Detection
from rtattn.segmentation.detectors.function import FunctionDetector
from rtattn.segmentation.detectors.nanodet import NanoDet
from rtattn.segmentation.detectors.opening import detector_name, detector_remark, open_detector

IMAGE = np.zeros((100, 200, 3), np.uint8)
runtime = onnx_session.onnxruntime


def test_nanodet_finds_the_walkers_at_any_size(data, detector_model):
    detector = open_detector(load_settings())
    image = cv2.VideoCapture(str(data / "videos" / "vtest.avi")).read()[1]
    walkers = [(252, 219, 285, 309), (499, 157, 531, 232), (641, 239, 683, 323)]
    for scale in (1, 3):
        found = detector(cv2.resize(image, None, fx=scale, fy=scale))
        people = sorted([each.box for each in found if each.kind == "person"][:3])
        assert np.abs(np.array(people) / scale - walkers).max() < 8
        assert [each.score for each in found] == sorted((each.score for each in found), reverse=True)
        assert all(each.score > 0.3 and each.box[2] <= 768 * scale for each in found)
    assert detector(np.zeros((1, 1, 3), np.uint8)) == []
    assert (len(detector.kinds), detector.kinds[41], detector.kinds[60]) == (80, "cup", "dining table")


def test_one_thing_gets_one_box_but_a_rider_keeps_the_bicycle():
    boxes = np.array([(0, 0, 10, 10), (0, 0, 10, 14), (0, 0, 10, 15), (0, 0, 10, 11), (5, 5, 5, 9)], float)
    assert suppress_non_maxima(boxes, np.array([0.8, 0.7, 0.6, 0.5, 0.9]), np.array([0, 0, 1, 2, 3])) == [
        0,
        2,
    ]


def test_the_variable_beats_the_setting_and_the_papers_use_none(monkeypatch):
    Path("mine.onnx").write_text("junk")
    settings = load_settings(overrides={"detector.model": "mine.onnx"})
    assert open_detector(settings) is None
    monkeypatch.setenv("RTATTN_DETECTOR_MODEL", "gone.onnx")
    with pytest.raises(RtattnError, match=r"RTATTN_DETECTOR_MODEL names gone\.onnx"):
        detector_name(settings)
    assert detector_name(load_settings("itti-koch")) is None
    monkeypatch.setenv("RTATTN_DETECTOR_MODEL", "hf:")
    with pytest.raises(RtattnError, match="lacks a name"):
        detector_name(settings)
    monkeypatch.delenv("RTATTN_DETECTOR_MODEL")
    assert detector_name(settings) == str(Path("mine.onnx").absolute())
    with pytest.raises(RtattnError, match=r"cannot load .*mine\.onnx as an ONNX model"):
        open_detector(settings)


def test_naming_is_light_and_opening_needs_no_numba(detector_model):
    script = """if True:
        import sys
        from rtattn.segmentation.detectors.opening import detector_name, open_detector
        from rtattn.core.settings import load_settings
        for step in (detector_name, open_detector):
            step(load_settings())
            print(*sorted({"cv2", "numba", "onnxruntime", "torch"} & set(sys.modules)))
    """
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("\ncv2 onnxruntime\n", "")


def test_a_model_may_have_any_name(detector_model):
    name = os.fsdecode(b"mod\xe8le \xe6\xa8\xa1.onnx") if sys.platform == "linux" else "modèle 模.onnx"
    assert NanoDet(Path(shutil.copy(detector_model, name)), 0.3)(IMAGE) == []


@pytest.mark.parametrize(
    ("device", "gpu", "asked", "remark"),
    [
        ("cpu", "working", [CPU], None),
        ("auto", "working", [CUDA], None),
        ("cuda", "working", [CUDA], None),
        ("auto", "raising", [CUDA, CPU], "could not start CUDA"),
        ("cuda", "dropped", [CUDA], "could not start CUDA"),
        ("auto", "failing later", [CUDA, CPU], "the GPU failed (no cuDNN)"),
        ("auto", "absent", [CPU], None),
        ("cuda", "absent", [CPU], "onnxruntime-gpu"),
    ],
)
def test_the_gpu_is_used_if_it_works(detector_model, monkeypatch, capsys, device, gpu, asked, remark):
    tried = []
    shapes = [SimpleNamespace(shape=[1, side**2, depth]) for side in (52, 26, 13) for depth in (80, 32)]

    def session(_source, _options, providers):
        names = [each if isinstance(each, str) else each[0] for each in providers]
        tried.append(names[0])
        if CUDA in names and gpu == "raising":
            print("EP Error")
            raise RuntimeError("no driver")
        kept = [CPU] if gpu == "dropped" else names
        failure = RuntimeError("no cuDNN") if CUDA in names and gpu == "failing later" else None
        return Mock(
            get_providers=lambda: kept,
            get_inputs=lambda: [Mock()],
            get_outputs=lambda: shapes,
            run=Mock(return_value=[], side_effect=failure),
        )

    monkeypatch.setattr(onnx_session, "InferenceSession", session)
    monkeypatch.setattr(runtime, "get_available_providers", lambda: [CPU] if gpu == "absent" else [CUDA, CPU])
    monkeypatch.setattr(runtime, "preload_dlls", lambda: None, raising=False)
    detector = open_detector(load_settings(overrides={"device": device}))
    assert tried == asked
    assert detector.on_gpu == (gpu == "working" and device != "cpu")
    assert remark in detector_remark(detector) if remark else detector_remark(detector) is None
    assert capsys.readouterr().out == ""


def returning(result):
    return FunctionDetector(lambda _: result)(IMAGE)


def test_supervision_detections_keep_their_names_and_masks():
    need(find_spec("supervision"), "the ci extra")
    from supervision import Detections

    boxes = np.array([(10, 10, 30, 40), (150, -5, 250, 50)], np.float32)
    masks = np.zeros((2, 100, 200), bool)
    masks[1, :50, 150:] = True
    names = {"class_name": np.array(["cup", "dog"])}
    first, second = returning(Detections(boxes, masks, np.array([0.1, 0.75]), np.array([3, 7]), data=names))
    assert first[:3] == ((150, 0, 200, 50), 0.75, "dog")
    assert np.array_equal(first.mask, masks[1])
    assert (second.score, type(second.kind)) == (0.1, str)
    assert [each.kind for each in returning(Detections(boxes, class_id=np.array([3, 7])))] == ["3", "7"]
    assert returning(Detections(boxes[:1])) == [Detection((10, 10, 30, 40), 1.0, None)]
    assert returning(Detections.empty()) == []


def test_rows_come_as_lists_arrays_or_generators():
    rows = [(190, 10, 30, 20, 0.25, 2), (300, 0, 5, 5, 0.9, 2), (1, 2, 3, 4, 0.5, 0), (1, 1, 0, 0, 1, 0)]
    expected = [Detection((1, 2, 4, 6), 0.5, "0"), Detection((190, 10, 200, 30), 0.25, "2")]
    for result in (rows, np.array(rows, np.float32), iter(rows)):
        assert returning(result) == expected
    assert returning(np.array([(1, 2, 3, 4, 0.5, "cup")])) == [Detection((1, 2, 4, 6), 0.5, "cup")]
    assert returning([[1, 2, 3, 4, None, None]]) == [Detection((1, 2, 4, 6), 1, None)]
    assert returning([]) == returning(np.empty((0, 6))) == returning(np.array([])) == []


def test_a_function_may_draw_on_its_picture():
    assert FunctionDetector(lambda image: image.fill(9) or [])(IMAGE) == []
    assert not IMAGE.any()


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (None, "None"),
        ("cup", "a str"),
        ({"boxes": []}, "a dict"),
        ((1, 2, 3, 4, 0.5, "cup"), "in place of a row"),
        ([(1, 2, 3, 4)], "a row of 4 values"),
        ([(np.nan, 2, 3, 4, 0.5, "cup")], "NaN"),
        ([(1, 2, -3, 4, 0.5, "cup")], "negative"),
        ([(1, 2, 3, 4, 87, "cup")], "score"),
        ([(1, 2, 3, 4, np.nan, "cup")], "score"),
        ([(1, 2, 3, 4, "cup", 0.5)], "something unreadable"),
        ([(1, 2, 3, 4, 1, 0.5)], "a kind"),
        (SimpleNamespace(xyxy=np.ones((2, 5))), "xyxy of shape"),
        (SimpleNamespace(xyxy=np.ones((2, 4)), confidence=[1]), "another number"),
        (SimpleNamespace(xyxy=[(0, 0, 5, 5)], mask=np.ones((1, 5))), "a mask of shape"),
    ],
)
def test_nonsense_is_named(result, cause):
    def mine(_):
        return result

    with pytest.raises(RtattnError, match=f"the detector mine returned .*{cause}.*: return supervision"):
        FunctionDetector(mine)(IMAGE)


def test_a_function_that_raises_is_named_with_its_cause():
    class Model:
        def __call__(self, _):
            raise KeyError("weights")

    for function in (Model(), partial(Model())):
        with pytest.raises(RtattnError, match="the detector Model raised KeyError") as caught:
            FunctionDetector(function)(IMAGE)
        assert isinstance(caught.value.__cause__, KeyError)
    with pytest.raises(RtattnError, match="a str, which cannot be called"):
        FunctionDetector("yolo.onnx")
