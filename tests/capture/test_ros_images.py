"""Messages are laid out here as sensor_msgs' image_encodings.hpp and image_transport_plugins lay them out."""

import struct
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from rtattn.capture.ros_images import decode_image
from rtattn.core.errors import RtattnError

R, G, B = 200, 120, 40
DEPTHS = np.arange(1000, 1024, dtype=np.uint16).reshape(4, 6)


def image(encoding, pixels, padding=0, **changed):
    rows = np.pad(pixels.reshape(len(pixels), -1).view(np.uint8), ((0, 0), (0, padding)), constant_values=7)
    fields = {"height": len(pixels), "width": pixels.shape[1], "step": rows.shape[1], "data": rows.tobytes()}
    big = pixels.dtype.byteorder == ">"
    return SimpleNamespace(encoding=encoding, is_bigendian=big, **fields | changed)


def compressed(form, pixels, suffix=".png", header=b""):
    return SimpleNamespace(format=form, data=header + cv2.imencode(suffix, pixels)[1].tobytes())


def filled(values, kind):
    return np.full((4, 6, len(values)), values, kind)


def mosaic(pattern, kind):
    cell = np.reshape([{"r": R, "g": G, "b": B}[letter] for letter in pattern], (2, 2))
    return np.tile(cell, (2, 3)).astype(kind)


@pytest.mark.parametrize("padding", [0, 3])
@pytest.mark.parametrize(("bits", "kind"), [(8, "u1"), (16, "<u2"), (16, ">u2")])
def test_colours_come_as_bgr_in_their_own_depth(bits, kind, padding):
    stored = {"rgb": (R, G, B), "bgr": (B, G, R), "rgba": (R, G, B, 9), "bgra": (B, G, R, 9)}
    forms = {name: filled(values, kind) for name, values in stored.items()}
    forms |= {f"bayer_{cell}": mosaic(cell, kind) for cell in ("rggb", "bggr", "gbrg", "grbg")}
    for name, pixels in forms.items():
        found = decode_image(image(f"{name}{bits}", pixels, padding))
        assert found.dtype == f"uint{bits}" and found.flags.writeable
        assert np.array_equal(found, filled((B, G, R), kind)), name


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("encoding", "kind"), [("mono16", "u2"), ("16UC1", "u2"), ("32FC1", "f4")])
def test_one_channel_keeps_its_values(encoding, kind, order):
    found = decode_image(image(encoding, DEPTHS.astype(order + kind), padding=1))
    assert found.dtype == kind and np.array_equal(found, DEPTHS)


def test_yuv_in_each_order():
    y, u, v = 81, 90, 240  # red, by BT.601
    packed = {
        "yuv422": (u, y, v, y),
        "uyvy": (u, y, v, y),
        "yuv422_yuy2": (y, u, y, v),
        "yuyv": (y, u, y, v),
    }
    messages = [image(name, np.tile(np.uint8(pair), (4, 3)), 2, width=6) for name, pair in packed.items()]
    for name, pair in {"nv12": (u, v), "nv21": (v, u)}.items():
        planes = np.vstack([np.full((4, 6), y), np.tile(pair, (2, 3))]).astype(np.uint8)
        messages.append(image(name, planes, 2, height=4))
    for message in messages:
        assert decode_image(message) == pytest.approx(filled((0, 0, 255), int), abs=2), message.encoding


def test_compressed_colour_whatever_the_camera_gave():
    right = filled((B, G, R), np.uint8)
    for message in (
        compressed("jpeg", right, ".jpg"),
        compressed("rgb8; jpeg compressed bgr8", right, ".jpg"),
        compressed("bgr8; png compressed rgb8", filled((R, G, B), np.uint8)),
        compressed("bgra8; png compressed bgra8", filled((B, G, R, 9), np.uint8)),
        compressed("bayer_grbg8; png compressed ", mosaic("grbg", np.uint8)),
    ):
        assert decode_image(message) == pytest.approx(right.astype(int), abs=2), message.format


def test_compressed_depth_in_millimetres_and_as_inverse_metres():
    for form, header in [("16UC1; compressedDepth png", bytes(12)), ("16UC1; compressedDepth", b"")]:
        assert np.array_equal(decode_image(compressed(form, DEPTHS, header=header)), DEPTHS)
    a, b = 100 * 101, 1 - 100 * 101 / 10  # the publisher's defaults: a quantization of 100, up to 10 m
    codes = np.uint16([[a / 0.5 + b, a / 4 + b, 0]])
    found = decode_image(compressed("32FC1; compressedDepth png", codes, header=struct.pack("<iff", 0, a, b)))
    assert found.dtype == np.float32 and list(found[0]) == pytest.approx([0.5, 4, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("message", "said"),
    [
        (image("rbg8", filled((R, G, B), "u1")), "unknown image encoding 'rbg8'"),
        (image("rgb8", filled((R, G, B), "u1"), height=5), "6x5 in rgb8 came with 72 bytes"),
        (image("mono16", DEPTHS, step=6), "rows of 6"),
        (image("mono8", DEPTHS, width=0), "mend its publisher"),
        (SimpleNamespace(format="h264", data=b"\0\0\0\1"), "'h264'.*raw topic"),
        (SimpleNamespace(format="32FC1; compressedDepth", data=b""), "damaged"),
        (SimpleNamespace(format="16UC1; compressedDepth rvl", data=bytes(40)), "format to png"),
    ],
)
def test_a_bad_message_is_named(message, said):
    with pytest.raises(RtattnError, match=said):
        decode_image(message)
