"""Camera calibration files: ROS camera_info YAML, and OpenCV's YAML for reading."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rtattn.core.errors import RtattnError, unknown
from rtattn.core.geometry.lens import COEFFICIENTS, Lens
from rtattn.core.settings.schema import CameraSettings
from rtattn.core.text_files import read_text

_SAME_SHAPE = 0.01  # relative difference of aspect ratios: 848x480 counts as 16:9
_LARGEST_SIDE = 1e5  # pixels
_MOST_FOCAL_LENGTHS = 20  # across the shorter side; with more, the focal length is likely in millimetres
_PROBES = ((0.3, 0.3), (0.7, 0.7))  # shares of the picture, at which a sound lens maps there and back
_ALIASES = {
    "camera_matrix": ("cameraMatrix", "K", "k"),
    "distortion_coefficients": ("distCoeffs", "dist_coeffs", "D", "d"),
    "image_width": ("width",),
    "image_height": ("height",),
}


def lens_for(camera: CameraSettings, width: int, height: int) -> Lens:
    """The lens that the settings describe, for frames of this size."""
    if camera.calibration is None:
        return Lens.ideal(width, height, math.radians(camera.fov_deg))
    lens = read_lens(Path(camera.calibration))
    if abs(width * lens.height / (height * lens.width) - 1) > _SAME_SHAPE:
        raise RtattnError(
            f"{camera.calibration} is for {lens.width}x{lens.height}, and frames of {width}x{height} have "
            "another shape: set camera.width and camera.height to its shape, or calibrate in this mode"
        )
    return lens.resized(width, height)


def read_lens(path: Path) -> Lens:
    # OpenCV 4 writes a directive that is not YAML. The base loader builds only text, whatever the tags.
    text = re.sub(r"\A\s*%YAML.*", "", read_text(path, "calibration"))
    indent = min(map(len, re.findall(r"^ +(?=\w)", text, re.MULTILINE)), default=2)
    try:
        return _lens(yaml.load(text.expandtabs(indent), yaml.BaseLoader))  # YAML forbids indenting by tabs
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        raise RtattnError(f"{path} is not valid YAML{where}: mend it, or calibrate again") from None
    except RtattnError as error:
        raise RtattnError(f"{path}: {error}") from None


def camera_info(lens: Lens) -> str:
    def matrix(rows: int, *values: float) -> dict[str, Any]:
        return {"rows": rows, "cols": len(values) // rows, "data": [round(float(v), 8) for v in values]}

    fields = {
        "image_width": lens.width,
        "image_height": lens.height,
        "camera_name": "camera",
        "camera_matrix": matrix(3, lens.fx, 0, lens.cx, 0, lens.fy, lens.cy, 0, 0, 1),
        "distortion_model": lens.model,
        "distortion_coefficients": matrix(1, *lens.distortion),
        "rectification_matrix": matrix(3, 1, 0, 0, 0, 1, 0, 0, 0, 1),
        "projection_matrix": matrix(3, lens.fx, 0, lens.cx, 0, 0, lens.fy, lens.cy, 0, 0, 0, 1, 0),
    }
    return yaml.safe_dump(fields, sort_keys=False, default_flow_style=None, width=200)


def _lens(fields: Any) -> Lens:
    if not isinstance(fields, dict):
        raise RtattnError("it holds no calibration: make one with `rtattn calibrate camera`")
    matrix, distortion = _numbers(fields, "camera_matrix"), _numbers(fields, "distortion_coefficients")
    size = _numbers(fields, "image_width") + _numbers(fields, "image_height")
    if len(size) != 2 or not all(1 <= side <= _LARGEST_SIDE and side.is_integer() for side in size):
        raise RtattnError("image_width and image_height must be whole numbers above 0")
    fx, _, cx, _, fy, cy, *last_row = matrix if len(matrix) == 9 else [0.0] * 9
    if min(fx, fy) < min(size) / _MOST_FOCAL_LENGTHS or last_row != [0, 0, 1]:
        raise RtattnError("camera_matrix must be [fx, 0, cx, 0, fy, cy, 0, 0, 1], with fx and fy in pixels")
    if fields.get("fisheye_model") == "1":  # as OpenCV's calibration tutorial writes it
        model = "equidistant"
    else:
        model = fields.get("distortion_model") or ("rational_polynomial" if distortion[5:] else "plumb_bob")
    model = re.sub(r"[\s-]+", "_", model.strip().lower()) if isinstance(model, str) else model
    if not isinstance(model, str) or model not in COEFFICIENTS:
        raise unknown("distortion_model", model, COEFFICIENTS)
    count = COEFFICIENTS[model]
    if any(distortion[count:]) or 0 < len(distortion) < (8 if count == 8 else 4):
        raise RtattnError(
            f"{model} has {count} distortion coefficients, not {len(distortion)}: "
            "correct distortion_model, or calibrate again"
        )
    padded = (*distortion, *[0.0] * count)[:count]
    width, height = map(int, size)
    lens = Lens(width, height, fx, fy, cx, cy, model, padded)
    probes = np.array(size) * _PROBES
    with np.errstate(all="ignore"):
        sound = np.abs(lens.pixels(lens.rays(probes)) - probes).max() < 1
    if not (sound and 0 <= lens.cx <= lens.width and 0 <= lens.cy <= lens.height):
        raise RtattnError("its centre or its distortion fits no picture of this size: calibrate again")
    return lens


def _numbers(fields: dict[str, Any], key: str) -> list[float]:
    value: Any = next((fields[name] for name in (key, *_ALIASES[key]) if name in fields), None)
    if value is None:
        raise RtattnError(f"{key} is missing: add it, or make a new file with `rtattn calibrate camera`")
    value = value.get("data") if isinstance(value, dict) else value
    try:
        numbers = [float(item) for item in (value if isinstance(value, list) else [value])]
    except (TypeError, ValueError):
        numbers = [math.nan]
    if not all(abs(number) < 1e12 for number in numbers):
        raise RtattnError(f"{key} must hold finite numbers, with a point for decimals")
    return numbers
