"""Fit the network that turns a box into an outline, and says how far to trust it.

    python calibration/fit_outline_network.py DATA --work work --out rtattn/segmentation/outline_network.onnx

outlined_photos.py describes DATA. Needs the `fit` extra. The shipped weights never saw OSIE's folds 0 and 1.
"""

from typing import NamedTuple

import cv2
import numpy as np
import torch
from close_views import generate_arms, reframe
from fitting import Residual, UpBlock, export, fit, layer, parse_arguments, recolour, warped
from generated_photos import generate
from outlined_photos import Photo, Shape, read_photos
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

SIDE = 64  # pixels of a crop
MARGIN = 0.18  # what it shows beyond each edge of the box, as a share of the box
BATCH = 48
_GENERATED_PHOTOS = 1500
_ARMS = 2000  # generated scenes
_REFRAMED = 1500  # close-ups of the photos
# How often a thing of each source is drawn, against the others.
_SAMPLING_WEIGHT = {"osie": 2.5, "coco": 1.0, "coco-one-person": 1.3, "generated": 0.15, "arm": 0.35}
_FULL_WEIGHT_SIDE = 90  # pixels; attention seldom goes to a speck, so a smaller thing is drawn less often
_IOU_LOSS_WEIGHT = 0.5  # of the predicted IoU, against the two losses of the mask

# How boxes vary. Worse boxes teach more doubt, and leave fewer samples for the outline itself.
_GOOD_BOX_SHARE = 0.6  # of the samples
_ON_THING_SHARE = 0.88  # of the samples, good and sloppy together; the rest have a box anywhere
_GOOD_BOX_ERROR = 0.045  # the standard deviation of an edge, as a share of the thing's size
_SLOPPY_BOX_ERROR = 0.13
_SMALLEST_BOX = 6  # pixels, which are also added to the size that errors scale with
_LEAST_OVERLAP = 0.3  # the IoU with a thing's box under which the right mask is empty
_ROLL = 4  # degrees: the standard deviation
_NO_HINT_CHANCE = 0.4  # so that the network also works without a detector's kind
# Things are often seen at a lower resolution than the photo's, so some crops come from the halved photo.
_ALWAYS_HALVED_FROM = 110  # pixels of the crop's shorter side
_SOMETIMES_HALVED_FROM = 30
_HALVED_CHANCE = 0.4


class Sample(NamedTuple):
    planes: np.ndarray
    mask: np.ndarray


class OutlineNetwork(nn.Module):
    """A U-Net. Planes: blue, green and red from -1 to 1; then 1 for a person, -1 for none, 0 if unknown."""

    def __init__(self) -> None:
        super().__init__()
        self.at32 = nn.Sequential(layer(4, 16, 4, 2), layer(16, 16))
        self.at16 = nn.Sequential(layer(16, 32, 3, 2), Residual(32))
        self.at8 = nn.Sequential(layer(32, 64, 3, 2), Residual(64))
        self.at4 = nn.Sequential(layer(64, 80, 3, 2), Residual(80), Residual(80))
        self.to8, self.to16, self.to32 = UpBlock(80, 64), UpBlock(64, 32), UpBlock(32, 16)
        self.mask = nn.Sequential(nn.Conv2d(16, 4, 3, padding=1), nn.PixelShuffle(2))
        self.fit = nn.Sequential(layer(64, 32, 3, 2), nn.Conv2d(32, 1, 4), nn.Flatten(0))

    def forward(self, pixels: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Logits of the mask, and of its IoU with the thing."""
        at32 = self.at32(pixels)
        at16 = self.at16(at32)
        at8 = self.at8(at16)
        at8 = self.to8(self.at4(at8), at8)
        return self.mask(self.to32(self.to16(at8, at16), at32))[:, 0], self.fit(at8)


def box_overlap(a: np.ndarray, b: np.ndarray) -> float:
    both = np.maximum(np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2]), 0).prod()
    return float(both / ((a[2:] - a[:2]).prod() + (b[2:] - b[:2]).prod() - both))


def sample(photo: Photo, half: np.ndarray, shape: Shape, rng: np.random.Generator) -> Sample:
    """A crop for a box as a detector gives it, a sloppier one, or one on nothing."""
    size, chance, target = np.array(shape.mask.shape[::-1], float), rng.random(), shape
    error = _GOOD_BOX_ERROR if chance < _GOOD_BOX_SHARE else _SLOPPY_BOX_ERROR
    box = shape.box + np.tile(size + _SMALLEST_BOX, 2) * rng.normal(0, error, 4)
    if chance > _ON_THING_SHARE and photo.source != "coco-one-person":
        size = np.minimum(
            size * np.exp(rng.normal(0, 0.35, 2) + rng.exponential(0.6)), photo.image.shape[1::-1]
        )
        start = rng.uniform(0, 1, 2) * (photo.image.shape[1::-1] - size)
        box = np.r_[start, start + size]
        target = max(photo.shapes, key=lambda other: box_overlap(other.box, box))
    box = np.clip(box, 0, photo.image.shape[1::-1] * 2)
    span = np.maximum(box[2:] - box[:2], _SMALLEST_BOX) * (1 + 2 * MARGIN)
    turn = cv2.getRotationMatrix2D((0, 0), rng.normal(0, _ROLL), 1)[:, :2]
    linear = turn * (SIDE / span) * (rng.choice((-1, 1)), 1)
    shift = SIDE / 2 - linear @ (box[:2] + box[2:]) / 2
    side = span.min()
    coarse = side > _ALWAYS_HALVED_FROM or (side > _SOMETIMES_HALVED_FROM and rng.random() < _HALVED_CHANCE)
    source = half if coarse else photo.image
    pixels = warped(source, np.c_[linear * (1 + coarse), shift], (SIDE, SIDE), cv2.BORDER_REPLICATE)
    mask = warped(target.mask, np.c_[linear, shift + linear @ target.box[:2]], (SIDE, SIDE), 0)
    if box_overlap(target.box, box) < _LEAST_OVERLAP:
        mask[:] = 0
    unknown = target.person is None or rng.random() < _NO_HINT_CHANCE or not mask.any()
    hint = 0 if unknown else 2 * target.person - 1
    planes = np.empty((SIDE, SIDE, 4), np.float32)
    planes[..., :3], planes[..., 3] = recolour(pixels, rng) * np.float32(1 / 127.5) - 1, hint
    return Sample(planes, mask * np.float32(1 / 255))


def main() -> None:
    arguments = parse_arguments(__doc__, steps=36_000)
    photos = read_photos(arguments.data, arguments.hold_out)
    rng = np.random.default_rng(0)
    photos += [
        *generate(photos, _GENERATED_PHOTOS, rng),
        *generate_arms(photos, _ARMS, rng),
        *reframe(photos, _REFRAMED, rng),
    ]
    halves = [cv2.resize(p.image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for p in photos]
    things = [(p, half, shape) for p, half in zip(photos, halves, strict=True) for shape in p.shapes]
    odds = np.array(
        [_SAMPLING_WEIGHT[p.source] * min(shape.mask.size**0.5, _FULL_WEIGHT_SIDE) for p, _, shape in things]
    )
    network = OutlineNetwork()

    def losses_of_batch(rng: np.random.Generator) -> dict[str, torch.Tensor]:
        views = [sample(*things[i], rng) for i in rng.choice(len(things), BATCH, p=odds / odds.sum())]
        planes, masks = (torch.from_numpy(np.stack(part)) for part in zip(*views, strict=True))
        with torch.autocast("cpu"):  # in bfloat16, which is slow only on a processor without it
            logits, fits = (each.float() for each in network(planes.permute(0, 3, 1, 2)))
        real, soft = masks.sum((1, 2)) > 0, logits.sigmoid()
        overlap = (soft * masks).sum((1, 2)) / ((soft + masks - soft * masks).sum((1, 2)) + 1)
        found, truth = logits > 0, masks > 0.5
        achieved = (found & truth).sum((1, 2)) / ((found | truth).sum((1, 2)) + 1)
        return {
            "pixels": cross_entropy(logits[real], masks[real]),
            "overlap": 1 - overlap[real].mean(),
            "fit": _IOU_LOSS_WEIGHT * cross_entropy(fits, achieved),
        }

    fit(network, losses_of_batch, arguments.steps, arguments.work / "outline.pt")
    export(network, torch.zeros(1, 4, SIDE, SIDE), ["masks", "fits"], [0], arguments.out)


if __name__ == "__main__":
    main()
