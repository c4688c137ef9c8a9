"""Clips with labelled boxes, analysed once, so that the selection stage alone can be run on them many times.

DATA holds `walkers/` and `crowds/` (tables of frame, person, x, y, width and height, for the clip of the same
name in `videos/`), `desk/` (a clip and a table with one box a frame) and `davis/` (frames and masks).
"""

import pickle
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from rtattn.capture.restoration.restorer import Restorer
from rtattn.compute.device import Cpu
from rtattn.core.images.detector_picture import detector_picture
from rtattn.core.images.letterbox import cropped
from rtattn.core.images.resolution import shrink
from rtattn.core.records import (
    Box,
    Detections,
    DetectorRequest,
    Features,
    FrameInfo,
    Outline,
    Scene,
    Segments,
)
from rtattn.core.settings import load_settings
from rtattn.saliency.stage import SaliencyStage
from rtattn.segmentation.detectors.opening import open_detector
from rtattn.segmentation.outlining_detector import OutliningDetector
from rtattn.segmentation.stage import SegmentationStage
from rtattn.selection.control import Control
from rtattn.selection.stage import SelectionStage

Truth = list[dict[int, list[int]]]  # for each frame, x, y, width and height by identity
_DAVIS_RATE = 24.0


@dataclass
class Clip:
    name: str
    group: str  # its folder
    truth: Truth
    stored: Path
    inputs: list[tuple[FrameInfo, Features, Segments]]
    answers: dict[tuple[int, Box], list[Outline]] = field(default_factory=dict)  # by frame and window

    def detect(self, index: int, request: DetectorRequest) -> Detections:
        if (key := (index, request.window)) not in self.answers:
            image = np.array(np.load(self.stored.with_suffix(".npy"), mmap_mode="r")[index])
            picture = detector_picture(cropped(image, self.inputs[index][0].inset), request.window)
            self.answers[key] = _detector().look(picture, DetectorRequest(0, request.window)).outlines
        return Detections(request.number, self.answers[key])

    def play(self) -> Iterator[Scene]:
        """As a run on the file would."""
        settings = load_settings()
        stage = SelectionStage(settings, Control(settings), Cpu())
        answer = None
        for index, (info, features, segments) in enumerate(self.inputs):
            if request := stage.schedule.ask(info):
                answer = self.detect(index, request)
            if answer and stage.schedule.is_due(info):
                stage.schedule.deliver(answer)
            yield stage.update(info, features, segments)

    def save_answers(self) -> None:
        self.stored.with_suffix(".answers").write_bytes(pickle.dumps(self.answers))


def read_clips(
    data: Path, work: Path, groups: tuple[str, ...] = ("walkers", "crowds", "desk", "davis")
) -> list[Clip]:
    """`work` keeps the analyses. Empty it after a change to a stage before selection."""
    work.mkdir(parents=True, exist_ok=True)
    clips = []
    for group in groups:
        for path in sorted((data / group).glob("*/" if group == "davis" else "*.csv")):
            stored = work / f"{path.stem}.clip"
            if not stored.exists():
                images, rate, truth = _read_davis(path) if group == "davis" else _read_table(path, data)
                np.save(stored.with_suffix(".npy"), images)
                stored.write_bytes(pickle.dumps((truth, _analysed(images, rate))))
            truth, inputs = pickle.loads(stored.read_bytes())
            answers = stored.with_suffix(".answers")
            known = pickle.loads(answers.read_bytes()) if answers.exists() else {}
            clips.append(Clip(path.stem, group, truth, stored, inputs, known))
    return clips


def box_iou(a: list[int] | tuple[float, ...], b: list[int] | tuple[float, ...]) -> float:
    """Of boxes of x, y, width and height."""
    across, down = (max(min(a[i] + a[i + 2], b[i] + b[i + 2]) - max(a[i], b[i]), 0) for i in (0, 1))
    return across * down / (a[2] * a[3] + b[2] * b[3] - across * down)


def found_and_identity(truth: Truth, scenes: list[Scene]) -> tuple[float, float]:
    """The share of the labelled boxes that are an object, and that are so under the thing's main id."""
    pairs: Counter[tuple[int, int]] = Counter()
    for boxes, scene in zip(truth, scenes, strict=True):
        fits = {
            (key, each.id): box_iou(box, each.box) for key, box in boxes.items() for each in scene.objects
        }
        pairs.update(_best_pairs({pair: fit for pair, fit in fits.items() if fit >= 0.5}))
    count = sum(map(len, truth))
    return pairs.total() / count, sum(pairs[pair] for pair in _best_pairs(dict(pairs))) / count


def _best_pairs(worth: dict[tuple[int, int], float]) -> list[tuple[int, int]]:
    chosen: dict[int, int] = {}
    for thing, number in sorted(worth, key=lambda pair: -worth[pair]):
        if thing not in chosen and number not in chosen.values():
            chosen[thing] = number
    return list(chosen.items())


@cache
def _detector() -> OutliningDetector:
    settings = load_settings()
    if (detector := open_detector(settings, weak=True)) is None:
        raise SystemExit("there is no detector: `rtattn models install` fetches one")
    return OutliningDetector(detector, "cpu", settings.detector.confidence)


def _analysed(images: np.ndarray, rate: float) -> list[tuple[FrameInfo, Features, Segments]]:
    settings = load_settings()
    restorer, saliency, segmentation = (
        Restorer(),
        SaliencyStage(settings, Cpu()),
        SegmentationStage(settings, Cpu()),
    )
    inputs = []
    for index, image in enumerate(images):
        info, picture = restorer.update(shrink(image, index / rate), image)
        # Copied, since the stages reuse their buffers.
        inputs.append(
            pickle.loads(pickle.dumps((info, saliency.update(picture), segmentation.update(picture))))
        )
    return inputs


def _read_table(table: Path, data: Path) -> tuple[np.ndarray, float, Truth]:
    rows = np.loadtxt(table, int, delimiter=",", skiprows=1).tolist()
    if len(rows[0]) == 4:
        rows = [[index, 1, *box] for index, box in enumerate(rows)]
    boxes: dict[int, dict[int, list[int]]] = defaultdict(dict)
    for index, identity, *box in rows:
        boxes[index][identity] = box
    beside = table.with_suffix(".mp4")
    video = cv2.VideoCapture(str(beside if beside.exists() else next(data.glob(f"videos/{table.stem}.*"))))
    images = []
    while len(images) <= max(boxes) and (image := video.read()[1]) is not None:
        images.append(image)
    return np.stack(images), video.get(cv2.CAP_PROP_FPS), [boxes[index] for index in range(len(images))]


def _read_davis(folder: Path) -> tuple[np.ndarray, float, Truth]:
    images = np.stack([cv2.imread(str(path)) for path in sorted(folder.glob("images/*"))])
    boxes = (
        cv2.boundingRect(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE))
        for path in sorted(folder.glob("masks/*"))
    )
    return images, _DAVIS_RATE, [{1: list(box)} if box[2] else {} for box in boxes]
