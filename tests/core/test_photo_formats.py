"""HEIC photos, and pictures in formats that are not read."""

import sys
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
import pytest
from conftest import need
from runs import rtattn

from rtattn import RtattnError
from rtattn.capture.stored_opening import open_file
from rtattn.core.images.files import read_image
from rtattn.core.settings import Settings


def photo(width=98):
    """Blue, with a red corner at the top left."""
    image = np.full((66, width, 3), (200, 60, 20), np.uint8)
    image[:30, :30] = 20, 60, 200
    return image


def write_heic(name, image, mode="BGR", orientation=1):
    need(find_spec("pillow_heif"), "pillow-heif")
    import pillow_heif
    from PIL.Image import Exif

    exif = Exif()
    exif[0x0112] = orientation
    picture = pillow_heif.from_bytes(mode, image.shape[1::-1], image.tobytes())
    picture.save(name, quality=-1, chroma=444, exif=exif.tobytes())
    return Path(name)


def alike(image, wanted):
    return image.shape == wanted.shape and cv2.absdiff(image, wanted).mean() < 3


@pytest.mark.parametrize(("orientation", "turns"), [(1, 0), (3, 2), (6, -1), (8, 1)])
def test_a_heic_photo_comes_upright_or_as_the_sensor_saw_it(orientation, turns):
    path = write_heic("a.HEIC", photo(), orientation=orientation)
    assert alike(read_image(path), np.rot90(photo(), turns))
    assert alike(read_image(path, upright=False), photo())


def test_heic_may_be_deep_grey_transparent_or_misnamed():
    assert alike(read_image(write_heic("a.heic", photo() * np.uint16(257), "BGR;16")), photo())
    assert alike(read_image(write_heic("a.heif", photo()[..., 0].copy(), "L")), photo()[..., [0, 0, 0]])
    assert alike(read_image(write_heic("a.jpg", photo(97))), photo(97))
    clear = np.dstack([photo(), np.zeros((66, 98), np.uint8)])
    assert read_image(write_heic("b.heic", clear, "BGRA")).min() == 255


def test_a_cut_heic_photo_is_named():
    path = write_heic("a.heic", photo())
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(RtattnError, match=r"cannot decode a\.heic as HEIC"):
        read_image(path)


def test_a_phones_folder_is_read_whole_or_each_photo_asks_for_the_extra(data, monkeypatch):
    need(find_spec("pillow_heif"), "pillow-heif")
    folder, told = data / "reported/phone", []
    images = [image for image, _ in open_file(folder, Settings(), pytest.fail).frames()]
    assert len(images) == 3 and all(image.std() > 20 for image in images)
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    assert len(list(open_file(folder, Settings(), told.append).frames())) == 1
    assert [f"IMG_{n}.HEIC needs the heif extra" in line for n, line in enumerate(told, 1)] == [True, True]
    with pytest.raises(RtattnError, match=r"none of the 2 images can be read.*heif extra"):
        open_file(folder / "*.HEIC", Settings(), pytest.fail)


def test_pictures_that_are_passed_over_are_named_and_take_no_time():
    for name in ("1.jpg", "2.jp2", "3.pnm"):
        cv2.imwrite(name, photo())
    for name in ("1.CR2", "2.jxl", "notes.txt"):
        Path(name).write_bytes(cv2.imencode(".tif", photo())[1].tobytes())
    told = []
    times = [t for _, t in open_file(Path(), Settings(), told.append).frames()]
    assert times == pytest.approx(np.arange(3) / Settings().run.image_fps)
    assert len(told) == 2 and "1.CR2 is a camera's raw file" in told[0] and "2.jxl is in the JXL" in told[1]


def test_a_format_that_only_ffmpeg_knows_is_read():
    header = bytes([0, 0, 2, *[0] * 9, 98, 0, 66, 0, 24, 0x20])  # uncompressed BGR, from the top left
    Path("a.tga").write_bytes(header + photo().tobytes())
    assert np.array_equal(read_image(Path("a.tga")), photo())


@pytest.mark.long
def test_scan_draws_heic_and_fails_for_what_it_passes_over():
    Path("phone").mkdir()
    write_heic("phone/a.HEIC", photo())
    Path("phone/b.dng").write_bytes(b"II*\0")
    done = rtattn("scan", "phone")
    assert done.returncode == 1 and "b.dng is a camera's raw file" in done.stderr
    assert Path("a-scan.png").is_file()
