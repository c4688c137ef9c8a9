"""Reading and writing one image."""

import struct
from pathlib import Path

import cv2
import numpy as np

from rtattn.arrays import Array
from rtattn.errors import RtattnError
from rtattn.limits import check_size, too_large

_JPEG = b"\xff\xd8"
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}  # the markers that give the size
_PAPER = 255  # what shows through transparency


def read_image(path: Path, upright: bool = True, alpha: bool = False) -> Array:
    """BGR uint8, turned as its EXIF tag says if `upright`.

    What is transparent is white, or with `alpha` kept.
    """
    try:
        data = np.fromfile(path, np.uint8)
    except OSError as error:
        raise RtattnError(f"cannot read {path}: {error.strerror}") from None
    check_size(path, *_stated_size(data.data))
    flags = cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH | (0 if upright else cv2.IMREAD_IGNORE_ORIENTATION)
    image = _decode(path, data, flags)
    whole = None if data[:2].tobytes() == _JPEG else _decode(path, data, cv2.IMREAD_UNCHANGED)
    if image is None:
        image = _first_frame(path) if whole is None else whole
    if image is None:
        raise RtattnError(f"cannot decode {path} as an image: check that it opens, or convert it to PNG")
    image = _eight_bit(image)
    image = (
        cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else np.ascontiguousarray(image[..., :3])
    )
    if whole is None or whole.shape != (*image.shape[:2], 4):
        return image
    opacity = _eight_bit(whole[..., 3])
    if alpha:
        return np.dstack([image, opacity])
    return _PAPER - cv2.multiply(_PAPER - image, cv2.merge([opacity] * 3), scale=1 / 255)


def encode_image(image: Array, suffix: str, quality: int = 95) -> bytes:
    return cv2.imencode(
        suffix, image, [cv2.IMWRITE_JPEG_QUALITY, quality] if suffix.lower() != ".png" else []
    )[1].tobytes()


def decode_jpeg(data: bytes) -> Array:
    """For data that came over a network: its size is checked before any memory is taken."""
    if not isinstance(data, bytes) or not data.startswith(_JPEG):
        raise RtattnError("a picture is not a JPEG")
    check_size("a picture", *_stated_size(memoryview(data)))
    if (image := _decode("a picture", np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)) is None:
        raise RtattnError("a JPEG is damaged")
    return image


def _stated_size(data: memoryview) -> tuple[int, int]:
    """From the header of a PNG or a JPEG. For the other formats, the command sets OpenCV's own limit."""
    try:
        if bytes(data[:4]) == b"\x89PNG":
            return struct.unpack_from(">II", data, 16)
        at = 2
        while bytes(data[:2]) == _JPEG and data[at] == 0xFF:
            if data[at + 1] in _JPEG_FRAMES:
                return struct.unpack_from(">HH", data, at + 5)[::-1]
            at += 1 if data[at + 1] == 0xFF else 2 + struct.unpack_from(">H", data, at + 2)[0]
    except (struct.error, IndexError):
        pass
    return 0, 0


def _decode(name: object, data: Array, flags: int) -> Array | None:
    try:
        return cv2.imdecode(data, flags) if data.size else None
    except cv2.error as error:
        if "CV_IO_MAX_IMAGE" in str(error):
            raise too_large(name) from None
        return None


def _first_frame(path: Path) -> Array | None:
    """OpenCV 4 reads a GIF only as a video."""
    if path.suffix.lower() != ".gif":
        return None
    capture = cv2.VideoCapture(str(path.absolute()), cv2.CAP_FFMPEG)
    check_size(path, capture.get(cv2.CAP_PROP_FRAME_WIDTH), capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
    decoded, image = capture.read()
    return image if decoded else None


def _eight_bit(image: Array) -> Array:
    """Cameras store fewer bits in 16 without saying so, and floats have no set range: the brightest tells."""
    if image.dtype == np.uint8:
        return image
    values = np.nan_to_num(image.astype(np.float32), posinf=0).clip(0)
    brightest = float(values.max())
    white = (
        max(brightest, 1)
        if image.dtype.kind == "f"
        else next((2**bits - 1 for bits in (8, 10, 12, 14, 16) if brightest < 2**bits), brightest)
    )
    return cv2.convertScaleAbs(values, alpha=255 / white)
