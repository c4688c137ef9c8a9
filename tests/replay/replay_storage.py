"""Records as plain data and back, for any dataclass or named tuple of `rtattn.core.records`.

Maps are stored coarsely, and pictures not at all, which keeps the files small.
"""

import dataclasses
import lzma
from pathlib import Path

import cv2
import msgspec
import numpy as np

from rtattn.core import records
from rtattn.core.images.resolution import halved

RECORDED = Path(__file__).with_name("recorded")
_COLUMNS = 40  # of a stored map, at most
_PICTURE_COLUMNS = 4  # of the thumbnail that stands for a picture
_MAP_STEP, _FLOW_STEP, _MASK_STEP = 1 / 32, 1 / 8, 51  # of 1; grid pixels; of 255


def save(clip, stage, frames):
    RECORDED.mkdir(exist_ok=True)
    _path(clip, stage).write_bytes(lzma.compress(msgspec.msgpack.encode(frames)))


def load(clip, stage):
    return msgspec.msgpack.decode(lzma.decompress(_path(clip, stage).read_bytes()))


def _path(clip, stage):
    return RECORDED / f"{clip}-{stage}.msgpack.xz"


def packed(value, name=""):
    if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
        fields = {field: packed(getattr(value, field), field) for field in _fields(value)}
        return {"record": type(value).__name__} | fields
    if isinstance(value, dict):
        return {key: packed(each, name) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [packed(each, name) for each in value]
    if isinstance(value, np.ndarray):
        return _packed_array(value, name)
    return value.item() if isinstance(value, np.generic) else value


def unpacked(value, image):
    """`image` is the frame's working image. A field that its record no longer has is left out."""
    if isinstance(value, list):
        return [unpacked(each, image) for each in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return _unpacked_array(value, image)
    parts = {key: unpacked(each, image) for key, each in value.items()}
    if "record" not in parts:
        return parts
    record = getattr(records, parts["record"])
    return record(**{field: _frozen(parts[field]) for field in _fields(record) if field in parts})


def stored_values(array):
    """A packed array's numbers, at the size at which they are stored."""
    return np.frombuffer(array["data"], array["stored"]).reshape(array["size"]) * array["step"]


def _fields(record):
    return getattr(record, "_fields", None) or [field.name for field in dataclasses.fields(record)]


def _frozen(value):
    """Boxes and points are tuples."""
    return tuple(value) if isinstance(value, list) and value and isinstance(value[0], float | int) else value


def _packed_array(array, name):
    if name == "labels":
        kind, values, step, stored = "labels", array, 1, "<i2"
    elif array.ndim < 2 or min(array.shape[:2]) < 8 or array.shape[1] < 16:
        kind, values, step, stored = "numbers", array, 1, "<f4"
    elif array.dtype == np.uint8 and array.ndim == 3:
        kind, values, step, stored = "picture", _coarse(array, _PICTURE_COLUMNS), 1, "u1"
    elif array.dtype == np.uint8:
        kind, values, step, stored = "mask", _coarse(array), _MASK_STEP, "u1"
    elif array.shape[2:] == (2,):
        kind, values, step, stored = "flow", _coarse(array - _pixels(array.shape)), _FLOW_STEP, "<i2"
    else:
        kind, values, step, stored = "map", _coarse(array), _MAP_STEP, "<i2"
    data = (values if kind == "numbers" else np.round(values / step)).astype(stored).tobytes()
    whole = {"array": kind, "dtype": array.dtype.name, "shape": list(array.shape)}
    return whole | {"size": list(values.shape), "step": float(step), "stored": stored, "data": data}


def _unpacked_array(array, image):
    kind, shape, values = array["array"], tuple(array["shape"]), stored_values(array)
    if kind == "picture":
        return image if shape == image.shape else cv2.cvtColor(halved(image), cv2.COLOR_BGR2Lab)
    if values.shape != shape:
        values = cv2.resize(values, shape[1::-1])
    if kind == "flow":
        values = values + _pixels(shape)
    return (values.round() if kind == "mask" else values).astype(array["dtype"])


def _coarse(array, columns=_COLUMNS):
    factor = -(-array.shape[1] // columns)
    size = (array.shape[1] // factor, array.shape[0] // factor)
    return cv2.resize(array.astype(np.float32), size, interpolation=cv2.INTER_AREA)


def _pixels(shape):
    return np.indices(shape[:2], np.float32)[::-1].transpose(1, 2, 0)
