"""Gathering views of a board for `rtattn calibrate camera`: from photos, a video or a live camera."""

import math
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import cv2

from rtattn.capture.files.images import ImageSequence
from rtattn.capture.opening import open_source
from rtattn.capture.source import Source
from rtattn.cli.support.console import say
from rtattn.core.arrays import BgrImage
from rtattn.core.errors import RtattnError
from rtattn.core.images.files import read_image
from rtattn.core.settings import Settings
from rtattn.display.overlay import fit_for_display, with_captions
from rtattn.display.screen import screen_problem
from rtattn.display.window import Window
from rtattn.head.calibration.boards import BoardFinder, View
from rtattn.head.calibration.views import Views
from rtattn.pipeline.node_parts.source_reader import SourceReader

Skip = Callable[[str, str], None]

# How far the board's corners move, in shares of the picture's diagonal.
_SAME_PHOTO = 0.005  # two photos that differ by less show the same view
_NEW_FRAME = 0.06  # a frame must differ by more from each that is kept
_STEADY = 0.15  # in a second; a faster board would be blurred

_CHANGED = 3.0  # grey levels on average; a video's frame that changed less is not searched
# A live camera stops once both are reached.
_ENOUGH_VIEWS = 20
_ENOUGH_COVER = 0.8  # of the picture


def gather_views(settings: Settings, size: tuple[int, int], skip: Skip) -> Views:
    source, finder = open_source(settings, say), BoardFinder(size)
    if isinstance(source, ImageSequence):
        views, sample = _from_photos(source.paths, finder, skip)
    else:
        views, sample = _from_camera(source, finder) if source.live else _from_video(source, finder)
    if not views.kept:
        raise RtattnError(f"no {size[0]}x{size[1]} board was found: {finder.advice(sample)}")
    say(f"Found a {finder.kind} in {len(views.kept)} different views.")
    return views


def _from_photos(paths: list[Path], finder: BoardFinder, skip: Skip) -> tuple[Views, BgrImage]:
    found: list[tuple[View, tuple[int, int]]] = []
    skipped: list[tuple[str, str]] = []
    for done, path in enumerate(paths, 1):
        _progress(f"Photo {done} of {len(paths)}")
        try:
            image = read_image(path, upright=False)  # a turned photo still comes from the same sensor
        except RtattnError:
            skipped.append((path.name, "it cannot be read as an image"))
            continue
        if view := finder.find(path.name, image):
            found.append((view, (image.shape[1], image.shape[0])))
        else:
            skipped.append((path.name, "the board is not found"))
    _progress("")
    views = Views(*Counter(size for _, size in found).most_common(1)[0][0]) if found else Views(1, 1)
    for view, size in found:
        if size != views.size:
            skipped.append((view.name, "it is {}x{}, and most are {}x{}".format(*size, *views.size)))
        elif twin := views.twin_of(view, _SAME_PHOTO):
            skipped.append((view.name, f"it shows the same as {twin.name}"))
        else:
            views.add(view)
    for name, why in sorted(skipped) if found else ():
        skip(name, why)
    return views, image


def _from_video(source: Source, finder: BoardFinder) -> tuple[Views, BgrImage]:
    views, searched, missed = None, None, 0
    for index, (image, t) in enumerate(source.frames()):
        views = views or Views(image.shape[1], image.shape[0])
        thumbnail = cv2.resize(image, (64, 48), interpolation=cv2.INTER_AREA)
        if searched is not None and cv2.absdiff(thumbnail, searched).mean() < _CHANGED:
            continue
        searched, view = thumbnail, finder.find(f"frame {index}", image)
        missed += view is None
        if view and not views.twin_of(view, _NEW_FRAME):
            views.add(view)
        _progress(f"{t:.0f} s: {len(views.kept)} views")
    _progress("")
    assert views is not None
    if missed and views.kept:
        say(f"Skipped {missed} frames in which the board is not found.")
    return views, image


def _from_camera(source: Source, finder: BoardFinder) -> tuple[Views, BgrImage]:
    reader = SourceReader(source, speed=1)
    window = None if screen_problem() else Window()
    reader.play(True)
    say("Show the board all over the picture, near and far, tilted each way, and hold it still each time.")
    say(f"It ends by itself when it has enough; {'q' if window else 'Ctrl-C'} ends it sooner.")
    views, image, last_view, last_t = None, None, None, 0.0
    with suppress(KeyboardInterrupt):
        while not (_has_ended(reader) or (window and window.action() == "quit")):
            if (reading := reader.wait(0.05)) is None:
                continue
            image = reading.image
            views = views or Views(image.shape[1], image.shape[0])
            view = finder.find(f"view {len(views.kept) + 1}", image)
            speed = (
                views.gap(view, last_view) / max(reading.t - last_t, 1e-3) if view and last_view else math.inf
            )
            last_view, last_t = view, reading.t
            if view and speed < _STEADY and not views.twin_of(view, _NEW_FRAME):
                views.add(view)
                if window is None:
                    say(f"{_status(views)}\n{views.as_text()}")
            if window:
                picture = fit_for_display(views.drawn_on(image, view))
                window.show(
                    with_captions(picture, _status(views), "bring the board to the red parts    q finish")
                )
            if len(views.kept) >= _ENOUGH_VIEWS and views.covered.mean() >= _ENOUGH_COVER:
                break
    reader.close()
    if views is None or image is None:
        raise RtattnError("it ended before the first frame: start again")
    return views, image


def _has_ended(reader: SourceReader[BgrImage]) -> bool:
    try:
        return reader.exhausted()
    except RtattnError as error:
        say(f"Going on with the views so far, since {error}")
        return True


def _status(views: Views) -> str:
    count, covered = len(views.kept), views.covered.mean()
    return f"{count} of {_ENOUGH_VIEWS} views, {covered:.0%} of {_ENOUGH_COVER:.0%} covered"


def _progress(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{text:<40}\r", end="", file=sys.stderr, flush=True)
