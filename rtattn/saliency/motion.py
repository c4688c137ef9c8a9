"""The motion and onset channels: what changes in the scene once the camera's own motion is taken out.

Distances are grid pixels and differences grey levels.
"""

import math

import cv2
import numpy as np

from rtattn.compute.jit import helper, kernel
from rtattn.core.arrays import Array
from rtattn.core.images.resolution import halved, resized
from rtattn.core.records import Step
from rtattn.core.smoothing import share_of_gap
from rtattn.saliency.barrier import barrier_distance
from rtattn.saliency.flow import (
    STILL,
    Comparison,
    along_camera,
    along_flow,
    halved_map,
    local_contrast,
    remapped,
)
from rtattn.saliency.transients import Transients

_SLOW_AVERAGING = 0.12  # seconds over which motion under a pixel a frame is averaged
_RISE, _FALL, _ONSET_FADE, _ONSET_MEMORY = 0.04, 0.1, 0.5, 1.5  # seconds
_INSTANT = 0.03  # seconds, for what has just come or gone
_SLOWEST_FULL_SPEED = 3.0  # pixels a second
_FULL_SPEED_SHARE = 0.65  # of the fastest motion in view
_HABIT_SHARE = 0.6  # a place that has been this active, relative to now, no longer responds
_VANISHING = 0.6  # of the edges that were nearby
_TURN_MEMORY = 0.7  # a frame; the pose is never timed exactly
_TURN_ERROR = 0.35  # of a turn's shift: what blur and lens may leave unexplained
_JOLT_ERROR = 6.0  # of its change: timing and changing blur leave far more
_TINY = np.float32(1e-9)  # keeps what fades from reaching denormal numbers, which are very slow


class MotionChannels:
    def __init__(self, pixels: Array, habituation: float) -> None:
        self._pixels, self._habituation = pixels, habituation
        self._half_pixels = halved(pixels)
        self._evidence, self._appeared = (np.zeros(pixels.shape[:2], np.float32) for _ in range(2))
        # How a head moved the scene, in pixels a frame: now, lately, and how much that changed lately.
        self._shift, self._turned, self._jolt = np.zeros(2), 0.0, 0.0
        self._reset()

    def _reset(self) -> None:
        self.moving, self._onset = np.zeros_like(self._evidence), np.zeros_like(self._evidence)
        self._velocity = np.zeros_like(self._half_pixels)
        self._habit, self._onsets = np.zeros((2, *self._velocity.shape[:2]), np.float32)
        self._age, self._transients = 0.0, Transients()

    def turn(self, origin: Array) -> None:
        """Move all that is remembered as a head's turn moved the scene."""
        coarse = halved_map(origin)
        middle = (origin.shape[0] // 2, origin.shape[1] // 2)
        last, self._shift = self._shift, origin[middle] - self._pixels[middle]
        self._turned = max(math.hypot(*self._shift), _TURN_MEMORY * self._turned)
        self._jolt = max(math.dist(self._shift, last), _TURN_MEMORY * self._jolt)
        if self._turned > 0.05:
            self._transients.forget()
        self._age += self._turned > 0.05  # the first frames after a turn are the least to be trusted
        self.moving, self._onset = (remapped(past, origin) for past in (self.moving, self._onset))
        self._velocity, self._habit, self._onsets = (
            remapped(past, coarse) for past in (self._velocity, self._habit, self._onsets)
        )

    def update(self, seen: Comparison | None, surprising: bool = False) -> dict[str, Array]:
        """Both channels, at half the grid's size. `seen` is None at the start of a scene."""
        if seen is None:
            self._reset()
        elif seen.step.dt > 0:
            self._age += seen.step.dt
            self._observe(seen, min(seen.step.dt, _INSTANT) if surprising else seen.step.dt)
        motion = halved(self.moving)
        onset = cv2.morphologyEx(halved(self._onset), cv2.MORPH_CLOSE, _square(7))  # edges, filled in
        activity = np.maximum(motion, onset)
        if seen is not None and self._habituation:
            self._habituate(motion, onset, seen.step)
        fresh = np.maximum(1 - np.square(self._habit / (_HABIT_SHARE * activity + 1e-3)), 0)
        return {"motion": motion * fresh, "onset": onset * fresh}

    def _habituate(self, motion: Array, onset: Array, step: Step) -> None:
        """The habit is a running mean of activity. An onset counts for a while, so that blinking adds up."""
        habit, onsets = (
            along_camera(past, step.camera * (1, 1, 0.5)) for past in (self._habit, self._onsets)
        )
        self._onsets = np.maximum(onsets * math.exp(-step.dt / _ONSET_MEMORY) + _TINY, onset)
        activity = cv2.dilate(np.maximum(motion, self._onsets), _square(3))
        rate = share_of_gap(step.dt, self._habituation)
        self._habit = habit + rate * (activity - habit)

    def _rate(self, dt: float, seconds: float) -> float:
        """How far a running mean moves. Early in a scene it is the plain mean, so that it does not lag."""
        return max(share_of_gap(dt, seconds), dt / self._age)

    def _observe(self, seen: Comparison, lasted: float) -> None:
        """`lasted` is the time for which the change is known to have gone on."""
        step, shape = seen.step, self._evidence.shape
        still_error = cv2.blur(cv2.absdiff(seen.grey, seen.before_still), (3, 3))
        flow_error = cv2.blur(cv2.absdiff(seen.grey, along_flow(seen.before, step)), (3, 3))
        noise = _quantile(np.minimum(still_error[::4, ::4], flow_error[::4, ::4]), 0.5)
        contrast_before = local_contrast(seen.before_still)
        last = along_flow(self.moving, step)
        growth = resized(_edges_nearby(seen.contrast) / _edges_nearby(contrast_before), shape)
        weigh_change(
            still_error,
            flow_error,
            seen.contrast,
            growth,
            cv2.dilate(contrast_before, _square(5)) * (1 + min(4 * self._turned, 2)),  # blur comes and goes
            noise,
            abs(seen.gain - 1),
            step.camera,
            self._evidence,
            self._appeared,
        )
        speed, quick = self._own_speed(step)
        # Slow motion changes few pixels, so there a change anywhere nearby vouches for the flow.
        here, nearby = cv2.blur(self._evidence, (3, 3)), cv2.blur(halved(self._evidence), (11, 11))
        evidence = np.empty(shape, np.float32)
        _blend_evidence(here, resized(nearby, shape), resized(quick, shape), evidence)
        fastest = _quantile(speed * halved(evidence), 0.99)
        # Resampling for a moving camera leaves errors of a few tenths of a pixel.
        error = 0.3 * min(_camera_shift(step.camera, shape) + 3 * self._turned, 1)
        error += _TURN_ERROR * self._turned + _JOLT_ERROR * self._jolt
        slowest = _SLOWEST_FULL_SPEED + error / step.dt
        speed = resized(speed / max(_FULL_SPEED_SHARE * fastest, slowest), shape)
        onset = along_camera(self._onset, step.camera) * math.exp(-step.dt / _ONSET_FADE)
        rise, fall = self._rate(lasted, _RISE), self._rate(step.dt, _FALL)
        _integrate(speed, evidence, self._appeared, cv2.dilate(last, _square(9)), rise, fall, last, onset)
        remains = growth > _VANISHING  # what has gone from a place leaves no trace there
        if (gone := self._transients.gone(seen, still_error)) is not None:
            remains &= ~gone
        self.moving, self._onset = last * remains, onset * remains

    def _own_speed(self, step: Step) -> tuple[Array, Array]:
        """Speed relative to the still scene, and how near it is to a pixel a frame (0..1), at half size."""
        origin = halved(step.origin)
        shift = cv2.transform(self._half_pixels, step.camera) - origin
        carried = along_flow(self._velocity, Step(step.dt, origin * 0.5 - 0.25, step.camera))
        speed, quick = np.empty_like(self._habit), np.empty_like(self._habit)
        _average_velocity(shift, step.dt, self._rate(step.dt, _SLOW_AVERAGING), carried, speed, quick)
        self._velocity = carried
        if step.camera is STILL and self._turned < 0.05:
            return speed, quick
        # A moving camera sees parallax, which changes smoothly out to the border; a thing's motion does not.
        scale = 120 / max(float(speed.max()), 1e-3)
        levels = cv2.convertScaleAbs(cv2.merge([carried, np.zeros_like(speed)]), alpha=scale, beta=128)
        barrier = np.empty(levels.shape, np.int32)
        barrier_distance(levels, np.empty_like(levels), np.empty_like(levels), barrier)
        across = barrier[..., 0].astype(np.float32)
        down = barrier[..., 1].astype(np.float32)
        return np.minimum(speed, cv2.magnitude(across, down) / scale), quick


def _camera_shift(camera: Array, shape: tuple[int, ...]) -> float:
    """The farthest that the camera moved a corner of the frame."""
    (a, b, c), (d, e, f) = (camera - STILL).tolist()
    return max(math.hypot(a * x + b * y + c, d * x + e * y + f) for x in (0, shape[1]) for y in (0, shape[0]))


def _edges_nearby(contrast: Array) -> Array:
    return cv2.blur(halved(contrast), (13, 13)) + 0.2


def _square(side: int) -> Array:
    return np.ones((side, side), np.uint8)


def _quantile(values: Array, share: float) -> float:
    rank = int(share * values.size)
    return float(np.partition(values, rank, axis=None)[rank])


@helper
def _unit(value: np.float32) -> np.float32:
    return min(max(value, np.float32(0)), np.float32(1))


@kernel
def weigh_change(
    still_error: Array,
    flow_error: Array,
    contrast: Array,
    growth: Array,
    contrast_around: Array,
    noise: float,
    exposure_change: float,
    camera: Array,
    moved: Array,
    appeared: Array,
) -> None:
    """Where the picture changed beyond noise: `moved` if flow explains it, `appeared` if new edges do.

    Edges are allowed more change, since a small error of alignment or exposure shows there first.
    `growth` is how the edges nearby compare with before: what vanishes counts as neither, and nor does
    what the camera has only just turned to.
    """
    height, width = moved.shape
    floor, slope = np.float32(0.5 + 1.3 * noise), np.float32(0.15 + 4 * exposure_change)
    faint, one = np.float32(noise + 0.5), np.float32(1)
    right, bottom = np.float32(width - 3), np.float32(height - 3)
    ax, ay = np.float32(camera[0, 0]), np.float32(camera[1, 0])
    for y in range(height):
        x0, y0 = np.float32(camera[0, 1] * y + camera[0, 2]), np.float32(camera[1, 1] * y + camera[1, 2])
        for x in range(width):
            was_x, was_y = x0 + ax * np.float32(x), y0 + ay * np.float32(x)
            known = (min(was_x, was_y) > np.float32(2)) & (was_x < right) & (was_y < bottom)
            error, edges = still_error[y, x], contrast[y, x]
            changed = _unit(error / (floor + slope * edges) - one) * np.float32(known)
            explained = _unit((error - flow_error[y, x]) / (np.float32(0.3) * error + np.float32(1e-3)))
            moved[y, x] = changed * explained * np.float32(growth[y, x] > np.float32(_VANISHING))
            appeared[y, x] = (
                changed
                * np.float32(growth[y, x] > np.float32(1.1))
                * _unit((edges - np.float32(2) * contrast_around[y, x] - faint) * np.float32(0.5))
            )


@kernel
def _average_velocity(
    shift: Array, dt: float, rate: float, velocity: Array, speed: Array, quick: Array
) -> None:
    """Flow under a pixel a frame is mostly noise, so the smaller it is, the longer it is averaged."""
    d = shift.reshape(-1)
    v = velocity.reshape(-1)
    speeds = speed.reshape(-1)
    quicks = quick.reshape(-1)
    per_second = np.float32(1 / dt)
    for i in range(speeds.size):
        quicks[i] = _unit(np.sqrt(d[2 * i] * d[2 * i] + d[2 * i + 1] * d[2 * i + 1]))
        step = max(quicks[i], np.float32(rate))
        v[2 * i] += step * (d[2 * i] * per_second - v[2 * i]) + _TINY
        v[2 * i + 1] += step * (d[2 * i + 1] * per_second - v[2 * i + 1]) + _TINY
        speeds[i] = np.sqrt(v[2 * i] * v[2 * i] + v[2 * i + 1] * v[2 * i + 1])


@kernel
def _blend_evidence(here: Array, nearby: Array, quick: Array, out: Array) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            wide = _unit(np.float32(9) * nearby[y, x])
            out[y, x] = wide + quick[y, x] * (_unit(np.float32(2) * here[y, x]) - wide)


@kernel
def _integrate(
    speed: Array,
    evidence: Array,
    appeared: Array,
    moving_around: Array,
    rise: float,
    fall: float,
    moving: Array,
    onset: Array,
) -> None:
    """Move `moving` toward speed x evidence, and raise `onset` where nothing was moving already."""
    for y in range(moving.shape[0]):
        for x in range(moving.shape[1]):
            gap = _unit(speed[y, x]) * evidence[y, x] - moving[y, x]
            moving[y, x] += gap * (np.float32(rise) if gap > 0 else np.float32(fall)) + _TINY
            onset[y, x] = _TINY + max(
                onset[y, x], appeared[y, x] * _unit(np.float32(1) - np.float32(3) * moving_around[y, x])
            )
