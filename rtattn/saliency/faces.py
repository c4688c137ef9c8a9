"""The face channel: YuNet a few times a second, and optical flow in between.

Faces are the rows of a table, whose columns face_table.py names.
"""

import math
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from rtattn.core.arrays import BgrImage, GreyImage, Map, Table, Vector
from rtattn.core.errors import RtattnError
from rtattn.core.records import Frame, Step
from rtattn.core.settings.schema import FaceSettings
from rtattn.core.smoothing import share_of_gap
from rtattn.saliency.face_table import BOX, CENTRE, HEIGHT, NO_FACES, PROMINENCE, SIZE, WIDTH, X, Y
from rtattn.saliency.lips import lip_movement

_ERRORS_ONLY = 2  # OpenCV's log level
_IDLE_INTERVALS = 2  # between searches while no face is in view, to save time
_COLOUR_DRIFT = 75  # levels, summed over blue, green and red; a face that changes more has been lost
_SPEECH_MEMORY = 0.7  # seconds: it bridges the pauses between words, but not a change of speaker
_SILENT = 0.5  # the lip movement of a listener, which a new face is taken to be
_LEAST_PROMINENCE = 0.25  # a small, silent face still outranks furniture
_VIDEO_DROP = 0.1  # face heights. In a moving face people look lower than in a photo, between eyes and mouth
_FLOW_SAMPLES = np.array([-0.25, 0, 0.25])  # face sizes from the centre, which keeps clear of the background
_BASE_SIGMA = 1.5  # grid pixels, so that the Gaussian of a tiny face still has some area
_SIGMA_ACROSS = 0.22  # face widths; with the next, it keeps the Gaussian on the eyes, nose and mouth
_SIGMA_DOWN = 0.2  # face heights

# The columns of YuNet's output.
_YUNET_SIZE = slice(2, 4)
_YUNET_RIGHT_EYE = slice(4, 6)
_YUNET_LEFT_EYE = slice(6, 8)
_YUNET_NOSE = slice(8, 10)
_YUNET_SCORE = 14


class FaceFinder:
    def __init__(self, model: Path, settings: FaceSettings) -> None:
        self._interval = settings.interval
        # OpenCV 5 warns of a target that nobody set; OpenCV 4.10 has its log level elsewhere.
        log: Any = getattr(cv2.utils, "logging", cv2)
        level = log.getLogLevel()
        log.setLogLevel(min(level, _ERRORS_ONLY))
        try:
            # From bytes, because OpenCV cannot open every path on Windows.
            weights, no_config = np.fromfile(model, np.uint8), np.zeros(0, np.uint8)
            self._detector = cv2.FaceDetectorYN.create(
                "onnx", weights, no_config, (320, 240), settings.confidence
            )
        except (cv2.error, OSError):
            raise RtattnError(f"{model} is not a YuNet model: `rtattn faces install` fetches one") from None
        finally:
            log.setLogLevel(level)
        self._faces, self._confirmed, self._searched_at = NO_FACES, 0, -math.inf
        self._colours = np.zeros((0, 3))  # of each face when it was last searched for
        self._pending: BgrImage | None = None  # an image that is yet to be searched
        self._speech = np.zeros(0)  # the running mean of each face's lip movement
        self._grey: GreyImage = np.zeros((0, 0), np.uint8)  # the last frame
        # A live run must not stall to load the kernel when the first face shows.
        blank, face = np.zeros((2, 2), np.uint8), np.ones(4)
        lip_movement(blank, face, blank, face)

    def detect(self, image: BgrImage, zoom: float = 1.0) -> Table:
        """The faces in an image, surest first. Zooming in finds smaller ones, at the square of the cost."""
        if zoom != 1:
            image = cv2.resize(image, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_CUBIC)
        self._detector.setInputSize((image.shape[1], image.shape[0]))
        found = self._detector.detect(image)[1]
        if found is None:
            return NO_FACES
        sizes = found[:, _YUNET_SIZE] / (2 * zoom)
        # Between the eyes and the nose, which is where people look.
        landmarks = found[:, _YUNET_RIGHT_EYE] + found[:, _YUNET_LEFT_EYE] + found[:, _YUNET_NOSE]
        centres = landmarks / (6 * zoom) - 0.25  # the mean of three, on the grid
        faces: Table = np.column_stack([centres, sizes, found[:, _YUNET_SCORE], np.ones(len(found))]).astype(
            np.float32
        )
        return faces[np.isfinite(faces).all(axis=1) & (sizes > 1).all(axis=1)]  # type: ignore[no-any-return,unused-ignore]

    def update(self, frame: Frame, step: Step | None) -> Table:
        """The faces in this frame. `step` is None at the start of a scene.

        After the first frame of a scene, a detection counts from the frame after its own. That lets
        `work_ahead` do it while nobody waits, with the same result whether it is called or not.
        """
        before, self._grey = self._grey, cv2.cvtColor(frame.image, cv2.COLOR_BGR2GRAY)
        if step is None:
            self._faces, self._confirmed, self._searched_at = NO_FACES, 0, -math.inf
            self._speech = np.zeros(0)
        else:
            self.work_ahead()
            moved = _moved_with_flow(self._faces, step)
            # Flow can lose a small, fast face and leave its mark on the background.
            kept = np.abs(_colours(frame.image, moved) - self._colours).sum(axis=1) < _COLOUR_DRIFT
            lips = [
                lip_movement(before, previous, self._grey, face)
                for previous, face in zip(self._faces[kept], moved[kept], strict=True)
            ]
            self._faces, self._colours, self._speech = moved[kept], self._colours[kept], self._speech[kept]
            self._speech += (lips - self._speech) * share_of_gap(step.dt, _SPEECH_MEMORY)
            self._confirmed = int(kept[: self._confirmed].sum())
        intervals = 1 if self._confirmed or frame.surprising else _IDLE_INTERVALS * frame.sparseness
        interval = self._interval * frame.slowdown * intervals
        if frame.t - self._searched_at >= interval - 1e-6:
            self._searched_at, self._pending = frame.t, frame.image
        if step is None:
            self.work_ahead()
        return _with_prominence(self._faces, self._speech)

    def work_ahead(self) -> None:
        if self._pending is None:
            return
        image, self._pending = self._pending, None
        found = self.detect(image)
        # [i, j]: how far the new face i is from the known face j, in sizes of that one
        gaps = (np.abs(found[:, None, CENTRE] - self._faces[:, CENTRE]) / self._faces[:, SIZE]).max(axis=2)
        speech = [self._speech[row.argmin()] if (row <= 1).any() else _SILENT for row in gaps]
        # A face outlives one miss, so that one failure of the detector does not drop the focus.
        missed = np.flatnonzero((gaps[:, : self._confirmed] > 1).all(axis=0))
        self._faces, self._confirmed = np.vstack([found, self._faces[missed]]), len(found)
        self._speech = np.concatenate([speech, self._speech[missed]])
        self._colours = _colours(image, self._faces)


def _with_prominence(faces: Table, speech: Vector) -> Table:
    """A face draws looks in proportion to its height, and to how much its lips move."""
    result, prominence = faces.copy(), faces[:, HEIGHT] * (speech + 1e-6)
    result[:, Y] += _VIDEO_DROP * faces[:, HEIGHT]
    result[:, PROMINENCE] = np.maximum(prominence / prominence.max(initial=0), _LEAST_PROMINENCE)
    # The largest first: where two share an outline it is the nearer one's, and confidences swap often.
    return result[np.argsort(-faces[:, HEIGHT], kind="stable")]


def _moved_with_flow(faces: Table, step: Step) -> Table:
    height, width = step.origin.shape[:2]
    moved = faces.copy()
    for face in moved:
        columns = np.clip(np.rint(face[X] + face[WIDTH] * _FLOW_SAMPLES), 0, width - 1).astype(int)
        rows = np.clip(np.rint(face[Y] + face[HEIGHT] * _FLOW_SAMPLES), 0, height - 1).astype(int)
        face[CENTRE] += (columns.mean(), rows.mean()) - step.origin[np.ix_(rows, columns)].mean(axis=(0, 1))
    return moved


def _colours(image: BgrImage, faces: Table) -> Table:
    """The mean colour of the middle of each face in the working image."""
    patches = (
        cv2.getRectSubPix(image, (int(width) + 1, int(height) + 1), (2 * x + 0.5, 2 * y + 0.5))
        for x, y, width, height in faces[:, BOX].tolist()
    )
    return np.array([cv2.mean(patch)[:3] for patch in patches]).reshape(-1, 3)


def face_map(faces: Table, shape: tuple[int, ...]) -> Map:
    """A Gaussian on each face, as high as the detector is sure, and lower on a less prominent one."""
    out = np.zeros(shape, np.float32)
    rows, columns = (np.arange(size, dtype=np.float32) for size in shape)
    for x, y, width, height, confidence, prominence in faces:
        across = np.exp(-0.5 * ((columns - x) / (_BASE_SIGMA + _SIGMA_ACROSS * width)) ** 2)
        down = np.exp(-0.5 * ((rows - y) / (_BASE_SIGMA + _SIGMA_DOWN * height)) ** 2)
        np.maximum(out, np.outer(confidence * math.sqrt(prominence) * down, across), out=out)
    return out
