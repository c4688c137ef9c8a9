import sys
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
import pytest
from conftest import need

from rtattn import RtattnError
from rtattn.core.settings import load_settings
from rtattn.segmentation.detectors.opening import detector_remark, open_detector


def test_without_the_extra_it_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.setenv("RTATTN_DETECTOR_MODEL", "hf:facebook/detr-resnet-50")
    with pytest.raises(RtattnError, match="hf:facebook/detr-resnet-50 needs the transformers extra"):
        open_detector(load_settings())


@pytest.mark.long
def test_detr_finds_the_walkers(data, monkeypatch):
    need(find_spec("transformers"), "the transformers extra")
    monkeypatch.setenv("RTATTN_DETECTOR_MODEL", "hf:facebook/detr-resnet-50")
    detector = open_detector(load_settings(overrides={"device": "cuda"}))
    found = detector(cv2.VideoCapture(str(data / "videos" / "vtest.avi")).read()[1])
    people = sorted(each.box for each in found if each.kind == "person" and each.score > 0.98)
    for walker in [(252, 219, 285, 309), (499, 157, 531, 232), (641, 239, 683, 323)]:
        assert np.abs(np.array(people) - walker).max(axis=1).min() < 8
    assert "cup" in detector.kinds
    assert "N/A" not in detector.kinds
    assert detector.on_gpu or "CUDA build" in detector_remark(detector)


@pytest.mark.long
def test_a_model_that_detects_nothing_is_refused(monkeypatch):
    need(find_spec("transformers"), "the transformers extra")
    Path("config.json").write_text('{"model_type": "bert"}')
    monkeypatch.setenv("RTATTN_DETECTOR_MODEL", f"hf:{Path.cwd()}")
    with pytest.raises(RtattnError, match=r"cannot load the detector hf:.*for object detection"):
        open_detector(load_settings())
