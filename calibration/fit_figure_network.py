"""Fit the network that proposes a box for each thing in a picture, whatever its kind.

    python calibration/teach_figures.py DATA NANODET.onnx --work work
    python calibration/fit_figure_network.py DATA --work work --out rtattn/segmentation/figure_network.onnx

outlined_photos.py describes DATA. Needs the `fit` extra. The shipped weights never saw OSIE's folds 0 and 1.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import torch
from fitting import Residual, Rise, export, fit, layer, parse_arguments, recolour, warped
from generated_photos import generate
from outlined_photos import GROUND, Photo, read_photos
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

STRIDE, COMPONENTS = 8, 48
WORKING_AREA = 320 * 240
CROP = (288, 224)  # or upright, for a batch of upright photos
BATCH = 8
_UNSURE = 255  # the label of a place that may or may not be a thing
_EMPHASIS = {"osie": 4.0, "coco": 1.3, "coco-one-person": 0.55, "generated": 0.35}
# How far to believe that the rest of a photo is ground: COCO outlines only its 80 kinds.
_GROUND_WEIGHT = {"osie": 1.0, "coco": 0.6, "coco-one-person": 0.5, "generated": 1.0}


class FigureNetwork(nn.Module):
    """For each cell: logits of its box's IoU and of being on a thing; distances to the box's four edges."""

    def __init__(self) -> None:
        super().__init__()
        self.at8 = nn.Sequential(layer(3, 32, 6, 4), layer(32, 48, 3, 2), Residual(48))
        self.at16 = nn.Sequential(layer(48, 64, 3, 2), Residual(64), Residual(64))
        self.at32 = nn.Sequential(layer(64, 96, 3, 2), Residual(96), Residual(96, 2), Residual(96))
        self.to16 = Rise(96, 64)
        self.spread = Residual(64, 2)
        self.to8 = Rise(64, 48)
        self.head = nn.Sequential(layer(48, 32), nn.Conv2d(32, 6, 1))
        self.pupil = nn.Conv2d(64, COMPONENTS, 1)  # imitates the teacher's features, only while fitting
        nn.init.constant_(self.head[1].bias[:2], -1.5)

    def forward(self, pixels: torch.Tensor) -> tuple[torch.Tensor, ...]:
        at8 = self.at8(pixels)
        at16 = self.at16(at8)
        at16 = self.spread(self.to16(self.at32(at16), at16))
        cells = self.head(self.to8(at16, at8))
        outputs = cells[:, :2], 24 * cells[:, 2:].clamp(max=3).exp()
        return (*outputs, self.pupil(at16)) if self.training else outputs


@dataclass
class Lesson:
    photo: Photo
    image: np.ndarray  # the photo, at little more than the working resolution
    labels: np.ndarray  # uint8, as large as the photo
    boxes: dict[int, np.ndarray]  # of the labels that are only a detector's box
    features: np.ndarray | None


def lesson_of(photo: Photo, detections: list[list], features: np.ndarray | None) -> Lesson:
    labels, boxes = np.zeros(photo.image.shape[:2], np.uint8), {}
    shapes = sorted(photo.shapes, key=lambda shape: -shape.mask.size)
    detections = sorted(detections, key=lambda found: (found[0] - found[2]) * (found[3] - found[1]))
    for *box, _, kind in detections:
        if kind not in GROUND:
            cv2.rectangle(labels, *np.reshape(box, (2, 2)).astype(int).tolist(), _UNSURE, cv2.FILLED)
    for number, (left, top, right, bottom, score, kind) in enumerate(detections, len(shapes) + 1):
        middle = ((left + right) / 2, (top + bottom) / 2)
        outlined = any(
            np.abs(s.box - (left, top, right, bottom)).sum() < sum(s.mask.shape) / 2 for s in shapes
        )
        if score > 0.45 and kind not in GROUND and not outlined:
            cv2.ellipse(
                labels, (middle, (0.55 * (right - left), 0.7 * (bottom - top)), 0), number, cv2.FILLED
            )
            boxes[number] = np.array([[left, top], [right, bottom]])
    for number, shape in enumerate(shapes, 1):
        left, top, right, bottom = shape.box
        labels[top:bottom, left:right][shape.mask > 0] = number
    scale = min((1.7 * WORKING_AREA / labels.size) ** 0.5, 1)
    image = cv2.resize(photo.image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return Lesson(photo, image, labels, boxes, features)


def sample(lesson: Lesson, crop: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """A random view: pixels; each cell's box, whether it is on a thing, and its weight; the features."""
    size = np.array(lesson.labels.shape[::-1])
    zoom = (WORKING_AREA / size.prod()) ** 0.5 * np.exp(rng.uniform(-0.15, 0.35) + rng.normal(0, 0.07, 2))
    centre = size / 2 + rng.uniform(-1, 1, 2) * size / 2
    if 0 < len(lesson.photo.shapes) < 15 and rng.random() < 0.45:  # one thing, close up
        shape = lesson.photo.shapes[np.argmax([s.mask.size * rng.random() for s in lesson.photo.shapes])]
        zoom *= np.clip(rng.uniform(0.45, 0.9) * (crop / zoom / shape.mask.shape[::-1]).min(), 1, 2.2)
        centre = (shape.box[:2] + shape.box[2:]) / 2 + rng.normal(0, 0.1, 2) * crop / zoom
    zoom *= max((crop / zoom / size).max(), 1)
    centre = np.clip(centre, crop / zoom / 2, size - crop / zoom / 2)
    linear = cv2.getRotationMatrix2D((0, 0), rng.normal(0, 3), 1)[:, :2] * zoom * (rng.choice((-1, 1)), 1)
    shift = crop / 2 - linear @ centre

    def view(values: np.ndarray, stride: int) -> np.ndarray:
        warp = np.c_[linear * size / values.shape[1::-1], shift] / stride
        return warped(values, warp, crop // stride, cv2.BORDER_REPLICATE)

    halving = np.c_[linear, shift + linear.sum(axis=1) / 2 - 1] / 2
    fine = cv2.warpAffine(
        lesson.labels, halving, tuple(crop // 2), None, cv2.INTER_NEAREST, cv2.BORDER_REPLICATE
    )
    cells = fine[2::4, 2::4].copy()
    boxes, weights = np.zeros((*cells.shape, 4), np.float32), np.zeros(cells.shape, np.float32)
    weights[cells == 0] = _GROUND_WEIGHT[lesson.photo.source]
    for number in np.flatnonzero(np.bincount(fine.ravel())[1:_UNSURE] >= 8) + 1:
        x, y, width, height = cv2.boundingRect((fine == number).view(np.uint8))
        box = 2 * np.array([x, y, x + width, y + height])
        if number in lesson.boxes:
            box = np.clip(np.sort(lesson.boxes[number] @ linear.T + shift, axis=0), 0, crop).ravel()
        if not (cells == number).any():
            cells[(y + height // 2) // 4, (x + width // 2) // 4] = number
        inside = cells == number
        # A small thing has few cells, so each of them counts for more.
        boxes[inside], weights[inside] = box, np.clip(14 / inside.sum() ** 0.5, 1, 5)
    taught = lesson.features is not None
    features = np.zeros((*(crop // 16)[::-1], COMPONENTS), np.float32)
    if taught:
        features = np.dstack(
            [view(lesson.features[..., i : i + 4].copy(), 16) for i in range(0, COMPONENTS, 4)]
        )
    pixels = recolour(view(lesson.image, 1), rng) * np.float32(1 / 127.5) - 1
    return pixels, boxes, boxes[..., 2] > 0, weights, features, np.array(taught)


def box_overlaps(a: torch.Tensor, b: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """IoU, and the generalised IoU of Rezatofighi et al."""
    both = (torch.minimum(a[:, 2:], b[:, 2:]) - torch.maximum(a[:, :2], b[:, :2])).clamp(min=0).prod(1)
    either = (a[:, 2:] - a[:, :2]).prod(1) + (b[:, 2:] - b[:, :2]).prod(1) - both
    hull = (torch.maximum(a[:, 2:], b[:, 2:]) - torch.minimum(a[:, :2], b[:, :2])).prod(1)
    return both / either, both / either - (hull - either) / hull


def read_lessons(photos: list[Photo], work: Path) -> list[Lesson]:
    detections = json.loads((work / "boxes.json").read_text())
    with np.load(work / "features.npz") as stored:
        features = {name: stored[name].astype(np.float32) for name in stored}
    return [lesson_of(photo, detections.get(photo.name, []), features.get(photo.name)) for photo in photos]


def main() -> None:
    arguments = parse_arguments(__doc__, steps=13_000)
    photos = read_photos(arguments.data, arguments.hold_out)
    lessons = read_lessons(photos + generate(photos, 2000, np.random.default_rng(1)), arguments.work)
    odds = np.array([_EMPHASIS[lesson.photo.source] for lesson in lessons])
    upright = np.array([len(lesson.labels) > lesson.labels.shape[1] for lesson in lessons])
    network = FigureNetwork()

    def losses_of_batch(rng: np.random.Generator) -> dict[str, torch.Tensor]:
        tall = rng.random() < odds[upright].sum() / odds.sum()
        crop, chances = np.array(CROP[::-1] if tall else CROP), odds * (upright == tall)
        views = [
            sample(lessons[i], crop, rng) for i in rng.choice(len(odds), BATCH, p=chances / chances.sum())
        ]
        pixels, boxes, on, weights, features, taught = (
            torch.from_numpy(np.stack(part)) for part in zip(*views, strict=True)
        )
        logits, distances, imitation = (
            out.permute(0, 2, 3, 1) for out in network(pixels.permute(0, 3, 1, 2))
        )
        places, reach = (on.nonzero()[:, [2, 1]] + 0.5) * STRIDE, distances[on]
        overlap, general = box_overlaps(
            torch.cat([places - reach[:, :2], places + reach[:, 2:]], 1), boxes[on]
        )
        worth = torch.zeros(on.shape).masked_scatter(on, overlap.detach())
        return {
            "score": 2 * cross_entropy(logits[..., 0], worth, weights),
            "figure": cross_entropy(logits[..., 1], on.float(), weights),
            "box": 2 * ((1 - general) * weights[on]).sum() / (weights[on].sum() + 1),
            "features": 2 * ((imitation - features).square().mean((1, 2, 3)) * taught).mean(),
        }

    fit(network, losses_of_batch, arguments.steps, arguments.work / "figure.pt")
    export(network, torch.zeros(1, 3, 256, 320), ["logits", "distances"], [2, 3], arguments.out)


if __name__ == "__main__":
    main()
