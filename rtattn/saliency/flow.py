"""How one frame follows from the one before: optical flow, the camera's motion, exposure and cuts."""

from dataclasses import dataclass

import cv2
import numpy as np

from rtattn.core.arrays import Array
from rtattn.core.images.resolution import halved
from rtattn.core.records import Step

STILL = np.eye(2, 3)

_SAMPLE_STEP = 7  # grid pixels between the points that the camera's motion is fitted to
_TEXTURED = 0.7  # grey levels of local contrast; flow on anything flatter is a guess
_OUTER_TILES = np.pad(np.zeros((2, 2), bool), 1, constant_values=True)
_CUT_SHARE = 0.6  # of the picture
_LONGEST_DROPOUT = 0.5  # seconds


@dataclass(frozen=True)
class Comparison:
    step: Step
    grey: Array  # float32
    contrast: Array
    before: Array  # the last frame, at this frame's exposure
    before_still: Array  # the same, moved as the camera moved
    gain: float


def along_flow(values: Array, step: Step, interpolation: int = cv2.INTER_LINEAR) -> Array:
    """A map of the last frame, moved with the things in it."""
    border = cv2.BORDER_CONSTANT if step.turned else cv2.BORDER_REPLICATE
    return remapped(values, step.origin, interpolation, border)


def remapped(
    values: Array, origin: Array, interpolation: int = cv2.INTER_LINEAR, border: int = cv2.BORDER_REPLICATE
) -> Array:
    return cv2.remap(values, origin, None, interpolation, borderMode=border)  # type: ignore[call-overload,no-any-return,unused-ignore]


def along_camera(values: Array, camera: Array) -> Array:
    """A map of the last frame, moved as the still scene moved."""
    if camera.tolist() == STILL.tolist():
        return values
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(values, camera, values.shape[1::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE)


def halved_map(origin: Array) -> Array:
    """The same origins for pictures of half the size."""
    return halved(origin) * 0.5 - 0.25


def doubled(step: Step) -> Step:
    """A step found at half the grid's size, on the grid. Pixel centres map as x -> 2x + 0.5."""
    linear = step.camera[:, :2]
    camera = np.column_stack([linear, 2 * step.camera[:, 2] + 0.5 - 0.5 * linear.sum(axis=1)])
    return Step(step.dt, cv2.resize(step.origin * 2 + 0.5, None, fx=2, fy=2), camera)


def local_contrast(grey: Array) -> Array:
    return cv2.blur(cv2.absdiff(grey, cv2.blur(grey, (3, 3))), (5, 5))


class FlowEstimator:
    def __init__(self, height: int, width: int) -> None:
        self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._flow.setFinestScale(1)
        self._flow.setGradientDescentIterations(8)
        self._flow.setPatchSize(6)
        self.pixels = np.ascontiguousarray(np.indices((height, width), np.float32)[::-1].transpose(1, 2, 0))
        self._samples = (slice(_SAMPLE_STEP // 2, None, _SAMPLE_STEP),) * 2
        self._points = self.pixels[self._samples].reshape(-1, 2)
        # DIS fails on images narrower than a patch at its finest scale.
        self._padding = (0, max(64 - height, 0), 0, max(64 - width, 0))
        self._last: tuple[Array, Array, float] | None = None  # grey, thumbnail and time
        self._last_seen = 0.0

    def turn(self, origin: Array, grid: Array) -> None:
        """Redraw the last frame as the turned head would have seen it; what is new is taken from `grid`."""
        if self._last is not None:
            height, width = origin.shape[:2]
            known = cv2.inRange(origin, (0, 0), (width - 1, height - 1)) > 0  # type: ignore[call-overload,unused-ignore]
            grey = np.where(
                known,
                remapped(self._last[0], origin, cv2.INTER_CUBIC),
                cv2.cvtColor(grid, cv2.COLOR_BGR2GRAY),
            )
            self._last = (grey, remapped(self._last[1], halved_map(halved_map(origin))), self._last[2])

    def idle(self, t: float) -> None:
        if self._last is not None:
            self._last, self._last_seen = (*self._last[:2], t), t

    def forget(self) -> None:
        self._last = None

    def compare(self, grid: Array, t: float, blank: bool) -> Comparison | None:
        """None for the first frame of a scene. A few blank frames are a dropout, in which nothing moves."""
        last, seen = self._last, self._compare(grid, t)
        if seen is None and last is not None and blank and t - self._last_seen < _LONGEST_DROPOUT:
            self._last, grey = (last[0], last[1], t), last[0].astype(np.float32)
            return Comparison(
                Step(t - last[2], self.pixels, STILL), grey, local_contrast(grey), grey, grey, 1.0
            )
        self._last_seen = t
        return seen

    def _compare(self, grid: Array, t: float) -> Comparison | None:
        grey8 = cv2.cvtColor(grid, cv2.COLOR_BGR2GRAY)
        thumbnail = halved(halved(grid))
        last, self._last = self._last, (grey8, thumbnail, t)
        if last is None:
            return None
        grey = grey8.astype(np.float32)
        now, then = (cv2.copyMakeBorder(g, *self._padding, cv2.BORDER_REPLICATE) for g in (grey8, last[0]))
        origin = self._flow.calc(now, then, None)[: grey.shape[0], : grey.shape[1]] + self.pixels  # type: ignore[call-overload,unused-ignore]
        contrast = local_contrast(grey)
        camera = self._fit_camera(origin, contrast)
        before: Array = last[0].astype(np.float32)
        before_still = along_camera(before, camera)
        gain = _gain(grey[self._samples].ravel(), before_still[self._samples].ravel())
        before, before_still = (np.minimum(image * gain, 255) for image in (before, before_still))
        if camera is not STILL and not _moves_whole_view(grey, before, before_still):
            camera, before_still = STILL, before
        step = Step(t - last[2], origin, camera)
        if (
            _mostly_changed(thumbnail, along_camera(last[1], camera * (1, 1, 0.25)), min(max(gain, 0.6), 1.6))
            and _likeness(grey, before_still) < 0.3
            and _likeness(grey, along_flow(before, step)) < 0.5  # flow bends any picture toward any other
        ):
            return None
        return Comparison(step, grey, contrast, before, before_still, gain)

    def _fit_camera(self, origin: Array, contrast: Array) -> Array:
        textured = contrast[self._samples].ravel() > _TEXTURED
        points, sources = self._points[textured], origin[self._samples].reshape(-1, 2)[textured]
        if len(points) < 8:
            return STILL
        camera, _ = cv2.estimateAffine2D(points, sources, method=cv2.LMEDS, confidence=0.99, refineIters=2)
        plausible = (
            camera is not None and 0.6 < camera[0, 0] * camera[1, 1] - camera[0, 1] * camera[1, 0] < 1.6
        )
        return camera if plausible else STILL


def _moves_whole_view(grey: Array, before: Array, before_moved: Array) -> bool:
    """A camera moves the outer tiles of the view too; one thing before a plain wall does not."""
    still, moved = (
        cv2.resize(cv2.absdiff(grey, image), (4, 4), interpolation=cv2.INTER_AREA)[_OUTER_TILES]
        for image in (before, before_moved)
    )
    better = (moved < 0.9 * still - 0.1).sum()
    worse = (still < 0.9 * moved - 0.1).sum()
    return bool(better >= 4 and better > 2 * worse)


def _gain(now: Array, before: Array) -> float:
    usable = (np.minimum(now, before) > 8) & (np.maximum(now, before) < 250)
    ratios = np.sort(now[usable] / before[usable])
    return float(np.clip(ratios[len(ratios) // 2], 0.25, 4)) if len(ratios) > 8 else 1.0


def _mostly_changed(now: Array, before: Array, gain: float) -> bool:
    difference = cv2.cvtColor(cv2.absdiff(now, cv2.convertScaleAbs(before, alpha=gain)), cv2.COLOR_BGR2GRAY)
    return bool(np.count_nonzero(difference > 10) > _CUT_SHARE * difference.size)


def _likeness(a: Array, b: Array) -> float:
    """The correlation of local contrast, which a change of light leaves near 1.

    Contrast is clipped, so that a few strong edges in common do not outvote the rest of the picture.
    """
    a, b = (
        np.clip(small - cv2.blur(small, (9, 9)), -4, 4) for small in (halved(halved(a)), halved(halved(b)))
    )
    return float((a * b).sum() / (np.sqrt((a * a).sum() * (b * b).sum()) + 1e-6))
