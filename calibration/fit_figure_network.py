"""Fit the network that proposes a box for each thing in a picture, whatever its kind.

    python calibration/teach_figures.py DATA NANODET.onnx --work work
    python calibration/fit_figure_network.py DATA --work work --out rtattn/segmentation/figure_network.onnx

outlined_photos.py describes DATA. Needs the `fit` extra. The shipped weights never saw OSIE's folds 0 and 1.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch
from close_views import generate_arms, reframe
from fitting import Residual, UpBlock, export, fit, layer, parse_arguments, recolour, warped
from generated_photos import generate
from outlined_photos import GROUND, Photo, read_photos
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

STRIDE = 8  # pixels a cell of the output
COMPONENTS = 48  # of the teacher's features, as teach_figures.py writes them
WORKING_AREA = 320 * 240  # pixels, at which the network runs
CROP = (288, 224)  # pixels of one sample; or upright, for a batch of upright photos
BATCH = 8
_GENERATED_PHOTOS = 2000
_ARMS = 2000  # generated scenes
_REFRAMED = 500  # close-ups of the photos that are wholly outlined
_KEPT_AREA = 1.7 * WORKING_AREA  # pixels of a photo in memory, which leaves detail for zooming in
_UNSURE = 255  # the label of a place that may or may not be a thing
# How often a photo of each source is drawn, against the others.
_SAMPLING_WEIGHT = {"osie": 4.0, "coco": 1.3, "coco-one-person": 0.55, "generated": 0.35, "arm": 0.25}
# How far to believe that the rest of a photo is ground: COCO outlines only its 80 kinds.
_GROUND_WEIGHT = {"osie": 1.0, "coco": 0.6, "coco-one-person": 0.5, "generated": 1.0, "arm": 0.4}
_LOSS_WEIGHT = {"score": 2, "figure": 1, "box": 2, "features": 2}

_STARTING_LOGIT = -1.5  # of both scores, since most cells are ground
_USUAL_DISTANCE = 24  # pixels from a cell to its box's edge, for an output of 0
_LARGEST_LOG_DISTANCE = 3  # which is 480 pixels: more than the picture
_SURE_SCORE = 0.45  # from which a detector's box is a thing, and not only an unsure place
_BOX_CORE = (0.55, 0.7)  # the ellipse that is taken to be on such a thing, as shares of its width and height
_LEAST_AREA = 8  # pixels at half size, that a thing must have in the crop
_LARGE_THING = 14  # cells across; a smaller thing has few cells, so each of them counts for more
_MOST_CELL_WEIGHT = 5

# How samples vary. More is more robust, and less like the photos.
_LOG_ZOOM = (-0.15, 0.35)  # the range
_LOG_STRETCH = 0.07  # the standard deviation, for each axis
_ROLL = 3  # degrees: the standard deviation
_CLOSE_UP_CHANCE = 0.45
_CLOSE_UP_FILL = (0.45, 0.9)  # the range of the thing's size, as a share of the crop
_CLOSE_UP_JITTER = 0.1  # the standard deviation of its place, likewise
_MOST_CLOSE_UP_ZOOM = 2.2  # beyond which the photo has too little detail
_CROWD = 15  # things in a photo from which it gets no close-up


class FigureNetwork(nn.Module):
    """For each cell: logits of its box's IoU and of being on a thing; distances to the box's four edges."""

    def __init__(self) -> None:
        super().__init__()
        self.at8 = nn.Sequential(layer(3, 32, 6, 4), layer(32, 48, 3, 2), Residual(48))
        self.at16 = nn.Sequential(layer(48, 64, 3, 2), Residual(64), Residual(64))
        self.at32 = nn.Sequential(layer(64, 96, 3, 2), Residual(96), Residual(96, 2), Residual(96))
        self.to16 = UpBlock(96, 64)
        self.spread = Residual(64, 2)
        self.to8 = UpBlock(64, 48)
        self.head = nn.Sequential(layer(48, 32), nn.Conv2d(32, 6, 1))
        self.distillation = nn.Conv2d(64, COMPONENTS, 1)  # imitates the teacher, only while fitting
        nn.init.constant_(self.head[1].bias[:2], _STARTING_LOGIT)

    def forward(self, pixels: torch.Tensor) -> tuple[torch.Tensor, ...]:
        at8 = self.at8(pixels)
        at16 = self.at16(at8)
        at16 = self.spread(self.to16(self.at32(at16), at16))
        cells = self.head(self.to8(at16, at8)).float()
        outputs = cells[:, :2], _USUAL_DISTANCE * cells[:, 2:].clamp(max=_LARGEST_LOG_DISTANCE).exp()
        return (*outputs, self.distillation(at16)) if self.training else outputs


class Detection(NamedTuple):
    """A row of teach_figures.py's boxes.json."""

    left: float
    top: float
    right: float
    bottom: float
    score: float
    kind: str

    @property
    def area(self) -> float:
        return (self.right - self.left) * (self.bottom - self.top)


class Sample(NamedTuple):
    pixels: np.ndarray
    boxes: np.ndarray  # of each cell's thing
    on_thing: np.ndarray
    weights: np.ndarray  # of each cell in the losses
    features: np.ndarray  # the teacher's
    has_features: np.ndarray


@dataclass
class Example:
    photo: Photo
    image: np.ndarray  # the photo, at little more than the working resolution
    labels: np.ndarray  # uint8, as large as the photo
    boxes: dict[int, np.ndarray]  # of the labels that are only a detector's box
    features: np.ndarray | None


def example_of(photo: Photo, rows: list[list], features: np.ndarray | None) -> Example:
    labels, boxes = np.zeros(photo.image.shape[:2], np.uint8), {}
    shapes = sorted(photo.shapes, key=lambda shape: -shape.mask.size)
    detections = sorted(map(Detection._make, rows), key=lambda found: -found.area)
    for *box, _, kind in detections:
        if kind not in GROUND:
            cv2.rectangle(labels, *np.reshape(box, (2, 2)).astype(int).tolist(), _UNSURE, cv2.FILLED)
    for number, (left, top, right, bottom, score, kind) in enumerate(detections, len(shapes) + 1):
        middle = ((left + right) / 2, (top + bottom) / 2)
        outlined = any(
            np.abs(s.box - (left, top, right, bottom)).sum() < sum(s.mask.shape) / 2 for s in shapes
        )
        if score > _SURE_SCORE and kind not in GROUND and not outlined:
            core = np.multiply(_BOX_CORE, (right - left, bottom - top)).tolist()
            cv2.ellipse(labels, (middle, core, 0), number, cv2.FILLED)
            boxes[number] = np.array([[left, top], [right, bottom]])
    for number, shape in enumerate(shapes, 1):
        left, top, right, bottom = shape.box
        labels[top:bottom, left:right][shape.mask > 0] = number
    scale = min((_KEPT_AREA / labels.size) ** 0.5, 1)
    image = cv2.resize(photo.image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return Example(photo, image, labels, boxes, features)


def sample(example: Example, crop: np.ndarray, rng: np.random.Generator) -> Sample:
    """A random view of a photo."""
    size = np.array(example.labels.shape[::-1])
    zoom = (WORKING_AREA / size.prod()) ** 0.5 * np.exp(
        rng.uniform(*_LOG_ZOOM) + rng.normal(0, _LOG_STRETCH, 2)
    )
    centre = size / 2 + rng.uniform(-1, 1, 2) * size / 2
    if 0 < len(example.photo.shapes) < _CROWD and rng.random() < _CLOSE_UP_CHANCE:
        shape = example.photo.shapes[np.argmax([s.mask.size * rng.random() for s in example.photo.shapes])]
        zoom *= np.clip(
            rng.uniform(*_CLOSE_UP_FILL) * (crop / zoom / shape.mask.shape[::-1]).min(),
            1,
            _MOST_CLOSE_UP_ZOOM,
        )
        centre = (shape.box[:2] + shape.box[2:]) / 2 + rng.normal(0, _CLOSE_UP_JITTER, 2) * crop / zoom
    zoom *= max((crop / zoom / size).max(), 1)
    centre = np.clip(centre, crop / zoom / 2, size - crop / zoom / 2)
    linear = cv2.getRotationMatrix2D((0, 0), rng.normal(0, _ROLL), 1)[:, :2] * zoom * (rng.choice((-1, 1)), 1)
    shift = crop / 2 - linear @ centre

    def view(values: np.ndarray, stride: int) -> np.ndarray:
        warp = np.c_[linear * size / values.shape[1::-1], shift] / stride
        return warped(values, warp, crop // stride, cv2.BORDER_REPLICATE)

    halving = np.c_[linear, shift + linear.sum(axis=1) / 2 - 1] / 2
    fine = cv2.warpAffine(
        example.labels, halving, tuple(crop // 2), None, cv2.INTER_NEAREST, cv2.BORDER_REPLICATE
    )
    cells = fine[2::4, 2::4].copy()
    boxes, weights = np.zeros((*cells.shape, 4), np.float32), np.zeros(cells.shape, np.float32)
    weights[cells == 0] = _GROUND_WEIGHT[example.photo.source]
    for number in np.flatnonzero(np.bincount(fine.ravel())[1:_UNSURE] >= _LEAST_AREA) + 1:
        x, y, width, height = cv2.boundingRect((fine == number).view(np.uint8))
        box = 2 * np.array([x, y, x + width, y + height])
        if number in example.boxes:
            box = np.clip(np.sort(example.boxes[number] @ linear.T + shift, axis=0), 0, crop).ravel()
        if not (cells == number).any():
            cells[(y + height // 2) // 4, (x + width // 2) // 4] = number
        inside = cells == number
        boxes[inside] = box
        weights[inside] = np.clip(_LARGE_THING / inside.sum() ** 0.5, 1, _MOST_CELL_WEIGHT)
    has_features = example.features is not None
    features = np.zeros((*(crop // 16)[::-1], COMPONENTS), np.float32)
    if has_features:
        features = np.dstack(
            [view(example.features[..., i : i + 4].copy(), 16) for i in range(0, COMPONENTS, 4)]
        )
    pixels = recolour(view(example.image, 1), rng) * np.float32(1 / 127.5) - 1
    return Sample(pixels, boxes, boxes[..., 2] > 0, weights, features, np.array(has_features))


def box_overlaps(a: torch.Tensor, b: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """IoU, and the generalised IoU of Rezatofighi et al."""
    both = (torch.minimum(a[:, 2:], b[:, 2:]) - torch.maximum(a[:, :2], b[:, :2])).clamp(min=0).prod(1)
    either = (a[:, 2:] - a[:, :2]).prod(1) + (b[:, 2:] - b[:, :2]).prod(1) - both
    hull = (torch.maximum(a[:, 2:], b[:, 2:]) - torch.minimum(a[:, :2], b[:, :2])).prod(1)
    return both / either, both / either - (hull - either) / hull


def read_examples(photos: list[Photo], work: Path) -> list[Example]:
    detections = json.loads((work / "boxes.json").read_text())
    with np.load(work / "features.npz") as stored:
        features = {name: stored[name].astype(np.float32) for name in stored}
    return [example_of(photo, detections.get(photo.name, []), features.get(photo.name)) for photo in photos]


def main() -> None:
    arguments = parse_arguments(__doc__, steps=24_000)
    photos = read_photos(arguments.data, arguments.hold_out)
    rng = np.random.default_rng(1)
    photos += [
        *generate(photos, _GENERATED_PHOTOS, rng),
        *generate_arms(photos, _ARMS, rng),
        *reframe([photo for photo in photos if photo.source != "coco-one-person"], _REFRAMED, rng),
    ]
    examples = read_examples(photos, arguments.work)
    odds = np.array([_SAMPLING_WEIGHT[example.photo.source] for example in examples])
    upright = np.array([len(example.labels) > example.labels.shape[1] for example in examples])
    network = FigureNetwork()

    def losses_of_batch(rng: np.random.Generator) -> dict[str, torch.Tensor]:
        tall = rng.random() < odds[upright].sum() / odds.sum()
        crop, chances = np.array(CROP[::-1] if tall else CROP), odds * (upright == tall)
        views = [
            sample(examples[i], crop, rng) for i in rng.choice(len(odds), BATCH, p=chances / chances.sum())
        ]
        pixels, boxes, on, weights, features, has_features = (
            torch.from_numpy(np.stack(part)) for part in zip(*views, strict=True)
        )
        with torch.autocast("cpu"):  # in bfloat16, which is slow only on a processor without it
            outputs = network(pixels.permute(0, 3, 1, 2))
        logits, distances, distilled = (out.float().permute(0, 2, 3, 1) for out in outputs)
        places, reach = (on.nonzero()[:, [2, 1]] + 0.5) * STRIDE, distances[on]
        overlap, general = box_overlaps(
            torch.cat([places - reach[:, :2], places + reach[:, 2:]], 1), boxes[on]
        )
        target_iou = torch.zeros(on.shape).masked_scatter(on, overlap.detach())
        losses = {
            "score": cross_entropy(logits[..., 0], target_iou, weights),
            "figure": cross_entropy(logits[..., 1], on.float(), weights),
            "box": ((1 - general) * weights[on]).sum() / (weights[on].sum() + 1),
            "features": ((distilled - features).square().mean((1, 2, 3)) * has_features).mean(),
        }
        return {name: _LOSS_WEIGHT[name] * loss for name, loss in losses.items()}

    fit(network, losses_of_batch, arguments.steps, arguments.work / "figure.pt")
    export(network, torch.zeros(1, 3, 256, 320), ["logits", "distances"], [2, 3], arguments.out)


if __name__ == "__main__":
    main()
