"""Fit the network whose embedding tells whether two masked crops show one thing.

    python calibration/fit_appearance_network.py DATA --work work \\
        --out rtattn/segmentation/appearance_network.onnx

outlined_photos.py describes DATA, of which only COCO is used. Needs the `fit` extra.

A photo shows a thing once, so two views of it are made up: bent, turned, cut, hidden in part, lit otherwise
and on other ground. The loss is InfoNCE (van den Oord, Li and Vinyals, "Representation learning with
contrastive predictive coding"). Each thing comes twice in a batch, in other colours, as its own rival.
"""

import cv2
import numpy as np
import torch
from fitting import Residual, export, fit, layer, parse_arguments, warped
from outlined_photos import FOLDS, Photo, Shape, read_photos
from torch import nn
from torch.nn import functional

SIDE = 32  # pixels of a crop
MARGIN = 0.18  # as for the outline network, whose crops these are
DIMENSIONS = 64
_THINGS = 64  # in a batch, each in two colourings and two views
_TEMPERATURE = 0.1
_SMALLEST_SIDE = 12  # pixels; a smaller thing shows too little


class AppearanceNetwork(nn.Module):
    """Planes: blue, green and red from -1 to 1; then the mask, from 0 to 1."""

    def __init__(self) -> None:
        super().__init__()
        self.features = nn.Sequential(
            layer(4, 16, 1), layer(16, 32, 3, 2), layer(32, 64, 3, 2), Residual(64), layer(64, 96, 3, 2)
        )
        self.embedding = nn.Linear(96 * 4, DIMENSIONS)

    def forward(self, pixels: torch.Tensor) -> torch.Tensor:
        mask = pixels[:, 3:]
        features = self.features(torch.cat([pixels[:, :3] * mask, mask], 1))
        # Things turn about the vertical, so what is at which height counts, but not on which side.
        return functional.normalize(self.embedding(features.mean(3).flatten(1)).float())


def crop_of(photo: Photo, shape: Shape) -> np.ndarray:
    """Planes from 0 to 1."""
    size = np.array(shape.mask.shape[::-1], float)
    linear = np.diag(3 * SIDE / (size * (1 + 2 * MARGIN)))
    shift = 1.5 * SIDE - linear @ (shape.box[:2] + size / 2)
    pixels = warped(photo.image, np.c_[linear, shift], (3 * SIDE,) * 2, cv2.BORDER_REPLICATE)
    mask = warped(shape.mask, np.c_[linear, shift + linear @ shape.box[:2]], (3 * SIDE,) * 2, 0)
    planes = cv2.resize(np.dstack([pixels, mask]), (SIDE, SIDE), interpolation=cv2.INTER_AREA)
    return planes.transpose(2, 0, 1) / np.float32(255)


def _normal(count: int, sigma: float, planes: int = 1) -> torch.Tensor:
    return torch.randn(count, planes, 1, 1) * sigma


def _chance(count: int, share: float) -> torch.Tensor:
    return (torch.rand(count, 1, 1, 1) < share).float()


def _smooth_noise(count: int, planes: int, cells: int) -> torch.Tensor:
    return functional.interpolate(torch.randn(count, planes, cells, cells), size=SIDE, mode="bilinear")


def _dyed(pixels: torch.Tensor) -> torch.Tensor:
    count, grey = len(pixels), pixels.mean(1, keepdim=True)
    swapped = torch.lerp(pixels, pixels[:, torch.randperm(3)], _chance(count, 0.5))
    coloured = grey + (swapped - grey) * torch.exp(_normal(count, 0.5) - 0.2)
    return coloured * torch.exp(_normal(count, 0.45) - 0.2 + _normal(count, 0.1, 3))


def recoloured(crops: torch.Tensor) -> torch.Tensor:
    """Another thing of the same shape: its upper and lower parts are dyed apart, often to dull colours."""
    count, pixels = len(crops), crops[:, :3]
    upper = (torch.linspace(-1, 1, SIDE)[:, None] < _normal(count, 0.25)).float()
    dyed = torch.lerp(_dyed(pixels), _dyed(pixels), upper)
    return torch.cat([torch.lerp(pixels, dyed, _chance(count, 0.7)).clamp(0, 1), crops[:, 3:]], 1)


def _moved(crops: torch.Tensor, shift: torch.Tensor, bend: float) -> torch.Tensor:
    count = len(crops)
    turn = torch.randn(count) * torch.where(torch.rand(count) < 0.1, 0.5, 0.06)
    scale = torch.exp(torch.randn(count, 2) * torch.tensor([0.13, 0.07]))
    scale[:, 0] *= torch.randint(2, (count,)) * 2 - 1
    linear = torch.stack([turn.cos(), -turn.sin(), turn.sin(), turn.cos()], 1).view(-1, 2, 2) * scale[:, None]
    grid = functional.affine_grid(torch.cat([linear, shift[..., None]], 2), crops.shape, align_corners=False)
    grid += _smooth_noise(count, 2, 5).permute(0, 2, 3, 1) * torch.tensor([bend, bend / 3])
    return functional.grid_sample(crops, grid, padding_mode="border", align_corners=False)


def view_of(crops: torch.Tensor) -> torch.Tensor:
    """The network's input for each thing as a later frame might show it."""
    count = len(crops)
    thing = _moved(crops, torch.randn(count, 2) * 0.06, 0.16)
    ground, other = crops[torch.randperm(count), :3], crops[torch.randperm(count)]
    other = _moved(other, torch.randn(count, 2).sign() * (0.3 + torch.rand(count, 2)), 0.0)
    cover = other[:, 3:] * _chance(count, 0.3)
    pixels = torch.lerp(
        torch.lerp(ground.roll(SIDE // 2, 3), thing[:, :3], thing[:, 3:]), other[:, :3], cover
    )
    # A mask takes in some ground, misses some of its thing, and may not notice what hides that.
    mask = functional.avg_pool2d(thing[:, 3:] * (1 - cover * _chance(count, 0.6)), 5, 1, 2)
    mask = torch.sigmoid(8 * (mask - 0.5 + 0.15 * _smooth_noise(count, 1, 6) + _normal(count, 0.08)))
    light = _normal(count, 0.13) + _normal(count, 0.02, 3) + 0.1 * _smooth_noise(count, 1, 3)
    pixels = pixels * torch.exp(light) + _normal(count, 0.015)
    blurred = functional.avg_pool2d(pixels, 3, 1, 1, count_include_pad=False)
    pixels = torch.lerp(pixels, blurred, torch.rand(count, 1, 1, 1))
    pixels += 0.015 * torch.rand(count, 1, 1, 1) * _smooth_noise(count, 3, SIDE // 2)
    return torch.cat([pixels.clamp(0, 1) * 2 - 1, mask], 1)


def main() -> None:
    arguments = parse_arguments(__doc__, steps=10_000)
    things = [
        (photo, shape)
        for photo in read_photos(arguments.data, range(FOLDS))
        for shape in photo.shapes
        if min(shape.mask.shape) >= _SMALLEST_SIDE
    ]
    crops = torch.from_numpy(np.stack([crop_of(*thing) for thing in things]))
    network = AppearanceNetwork()

    def losses_of_batch(rng: np.random.Generator) -> dict[str, torch.Tensor]:
        chosen = recoloured(crops[np.tile(rng.choice(len(crops), _THINGS, replace=False), 2)])
        views = view_of(chosen.repeat(2, 1, 1, 1)).contiguous(memory_format=torch.channels_last)
        with torch.autocast("cpu", torch.bfloat16):
            first, second = network(views).chunk(2)
        logits, answers = first @ second.T / _TEMPERATURE, torch.arange(len(first))
        return {"contrast": sum(functional.cross_entropy(each, answers) for each in (logits, logits.T)) / 2}

    fit(network, losses_of_batch, arguments.steps, arguments.work / "appearance.pt")
    export(network, torch.zeros(1, 4, SIDE, SIDE), ["embeddings"], [0], arguments.out)


if __name__ == "__main__":
    main()
