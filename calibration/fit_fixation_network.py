"""Fit the network behind the `form` channel to human fixations.

    python calibration/fit_fixation_network.py OSIE --out rtattn/saliency/fixation_network.npz
    python calibration/fit_fixation_network.py OSIE --out folds/0.npz --hold-out 0

OSIE is a folder with `images/` and `fixations.csv` (columns image, x, y) from Xu, Jiang, Wang,
Kankanhalli and Zhao, "Predicting human gaze beyond pixels" (MIT licence).
Needs the `fit` extra (PyTorch); rtattn itself reads only the resulting weights.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch
from outlined_photos import FOLDS
from torch import nn

WORKING_SIZE = (320, 240)  # pixels, at which the network runs
PHOTO_SIZE = (400, 300)  # pixels, at which the photos are kept: larger, to leave detail for zooming in
CROP = (256, 192)  # pixels of one sample
STRIDE = 8  # working pixels per output cell
BATCH = 16

_BIAS_SIGMA = 25  # pixels; it smooths the centre bias until no single photo shows in it
_BIAS_FLOOR = 0.02  # of the mean density, so that a corner's logarithm is finite
_OUTSIDE = -30  # the logit offset of a cell beyond the photo, where no fixation can fall

# The optimiser. A higher rate learns sooner and ends less settled; more decay overfits less and fits less.
_PEAK_RATE = 8e-3
_WARM_UP = 0.1  # of the steps
_WEIGHT_DECAY = 0.1

# How samples vary. More is more robust, and less like the photos that people looked at.
_LOG_ZOOM = (-0.3, 0.7)  # the range
_LOG_STRETCH = 0.05  # the standard deviation, for each axis
_ROLL = 5  # degrees: the standard deviation
_OVERHANG = 20  # pixels added to the range of a crop's centre
_GREY_CHANCE = 0.08
_BLUR_CHANCE = 0.2
_NOISE_CHANCE = 0.2


class Layer(NamedTuple):
    inputs: int
    outputs: int
    kernel: int
    stride: int = 1
    dilation: int = 1


# In the order in which rtattn runs them.
DETAIL = [Layer(3, 16, 6, stride=4), Layer(16, 16, 3), Layer(16, 32, 4, stride=2), Layer(32, 32, 3)]
CONTEXT = [Layer(32, 32, 4, stride=2), *(Layer(32, 32, 3, dilation=dilation) for dilation in (1, 2, 4))]
HEAD = [Layer(32, 16, 3)]


class FixatedPhoto(NamedTuple):
    image: np.ndarray  # BGR
    fixations: np.ndarray  # x and y, as fractions of its size


class Sample(NamedTuple):
    pixels: np.ndarray
    counts: np.ndarray  # of the fixations in each cell
    offset: np.ndarray  # of each cell's logit


def block(inputs: int, outputs: int, kernel: int, stride: int, dilation: int) -> nn.Sequential:
    # Zero padding would tell the network where the border is, and let it learn a centre prior.
    padding = (dilation * (kernel - 1) + 1 - stride) // 2
    convolution = nn.Conv2d(
        inputs, outputs, kernel, stride, padding, dilation, bias=False, padding_mode="replicate"
    )
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU())


class FixationNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.detail, self.context, self.head = (
            nn.Sequential(*(block(*layer) for layer in part)) for part in (DETAIL, CONTEXT, HEAD)
        )
        self.readout = nn.Conv2d(HEAD[-1].outputs, 1, 1, bias=False)

    def forward(self, images: torch.Tensor) -> torch.Tensor:
        detail = self.detail(images)
        context = nn.functional.interpolate(self.context(detail), scale_factor=2)
        logits = self.readout(self.head(detail + context)).float()
        taps = torch.tensor([1.0, 4, 6, 4, 1]) / 16
        padded = nn.functional.pad(logits, (2, 2, 2, 2), mode="replicate")
        with torch.autocast("cpu", enabled=False):
            return nn.functional.conv2d(padded, torch.outer(taps, taps)[None, None])[:, 0]


def read_photos(folder: Path) -> list[FixatedPhoto]:
    fixations = defaultdict(list)
    with open(folder / "fixations.csv", newline="") as table:
        for row in csv.DictReader(table):
            fixations[row["image"]].append((float(row["x"]), float(row["y"])))
    photos = []
    for path in sorted((folder / "images").iterdir()):
        image = cv2.imread(str(path))
        points = np.array(fixations[path.name]) / image.shape[1::-1]
        photos.append(FixatedPhoto(cv2.resize(image, PHOTO_SIZE, interpolation=cv2.INTER_AREA), points))
    return photos


def centre_bias(photos: list[FixatedPhoto]) -> np.ndarray:
    """Log density of all fixations: a fixed offset while fitting, left out afterwards."""
    points = np.concatenate([photo.fixations for photo in photos])
    counts = np.histogram2d(points[:, 1], points[:, 0], PHOTO_SIZE[::-1], ((0, 1), (0, 1)))[0]
    density = cv2.GaussianBlur(counts + counts[:, ::-1], (0, 0), _BIAS_SIGMA)
    return np.log(density / density.mean() + _BIAS_FLOOR).astype(np.float32)


def recolour(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Another camera's view of the same scene: tone curve, saturation, tint, blur and noise."""
    curve = 255 * np.linspace(0, 1, 256) ** np.exp(rng.normal(0, 0.2))
    pixels = cv2.LUT(image, curve.astype(np.float32))
    saturation = 0.0 if rng.random() < _GREY_CHANCE else np.exp(rng.normal(0, 0.25))
    mixing = saturation * np.eye(3) + (1 - saturation) / 3
    gain = np.exp(rng.normal(-0.1, 0.2) + rng.normal(0, 0.04, (3, 1)))
    pixels = cv2.transform(pixels, np.c_[gain * mixing, np.full(3, rng.normal(5, 12))])
    if rng.random() < _BLUR_CHANCE:
        pixels = cv2.GaussianBlur(pixels, (0, 0), rng.uniform(0.4, 1.0))
    if rng.random() < _NOISE_CHANCE:
        pixels += rng.uniform(1, 6) * rng.standard_normal(pixels.shape, np.float32)
    return np.clip(pixels, 0, 255) / 127.5 - 1


def sample(photo: FixatedPhoto, bias: np.ndarray, rng: np.random.Generator) -> Sample:
    """A random view of a photo."""
    image, points = photo
    size, crop = np.array(image.shape[1::-1]), np.array(CROP)
    zoom = WORKING_SIZE[0] / size[0] * np.exp(rng.uniform(*_LOG_ZOOM) + rng.normal(0, _LOG_STRETCH, 2))
    turn = cv2.getRotationMatrix2D((0, 0), rng.normal(0, _ROLL), 1)[:, :2]
    linear = turn * zoom * (rng.choice((-1, 1)), 1)
    centre = size / 2 + rng.uniform(-0.5, 0.5, 2) * (np.abs(size - crop / zoom) + _OVERHANG)
    warp = np.c_[linear, crop / 2 - linear @ centre]
    pixels = cv2.warpAffine(image, warp, CROP, borderMode=cv2.BORDER_REFLECT)
    offset = cv2.warpAffine(bias, warp, CROP, flags=cv2.INTER_NEAREST, borderValue=_OUTSIDE)
    offset = offset[STRIDE // 2 :: STRIDE, STRIDE // 2 :: STRIDE]
    x, y = ((points * size) @ linear.T + warp[:, 2]).T
    counts = np.histogram2d(y, x, offset.shape, ((0, CROP[1]), (0, CROP[0])))[0] * (offset > _OUTSIDE)
    return Sample(recolour(pixels, rng), counts.astype(np.float32), offset)


def fit(photos: list[FixatedPhoto], epochs: int, seed: int, bfloat16: bool) -> FixationNetwork:
    torch.manual_seed(seed)
    rng, bias = np.random.default_rng(seed), centre_bias(photos)
    network = FixationNetwork().to(memory_format=torch.channels_last)
    steps = epochs * len(photos) // BATCH
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, _PEAK_RATE, total_steps=steps, pct_start=_WARM_UP
    )
    for step in range(steps):
        views = [sample(photos[i], bias, rng) for i in rng.choice(len(photos), BATCH, False)]
        pixels, counts, offset = (torch.from_numpy(np.stack(part)) for part in zip(*views, strict=True))
        with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
            logits = network(pixels.permute(0, 3, 1, 2))
        likelihood = torch.log_softmax((logits + offset).flatten(1), 1)
        loss = -(likelihood * counts.flatten(1)).sum() / counts.sum()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        if step % 200 == 0:
            print(f"step {step} of {steps}: {loss.item():.3f} nats a fixation", flush=True)
    return network.eval()


def export(network: FixationNetwork, path: Path) -> None:
    """Fold the batch norms into the convolutions; weights are (row, column, input, output)."""
    arrays = {"readout": network.readout.weight.flatten()}
    for index, (convolution, norm, _) in enumerate([*network.detail, *network.context, *network.head]):
        fused = nn.utils.fuse_conv_bn_eval(convolution, norm)
        arrays[f"weights{index}"] = fused.weight.permute(2, 3, 1, 0)
        arrays[f"bias{index}"] = fused.bias
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(path, **{k: v.detach().contiguous().half().numpy() for k, v in arrays.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("osie", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument(
        "--hold-out", type=int, nargs="+", default=[], choices=range(FOLDS), help="fifths to leave out"
    )
    parser.add_argument("--epochs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--float32", action="store_true", help="faster without bfloat16 instructions")
    arguments = parser.parse_args()
    torch.set_num_threads(1)  # sums in a fixed order, so that a seed repeats
    cv2.setNumThreads(1)
    photos = read_photos(arguments.osie)
    kept = [photo for index, photo in enumerate(photos) if index % FOLDS not in arguments.hold_out]
    export(fit(kept, arguments.epochs, arguments.seed, not arguments.float32), arguments.out)


if __name__ == "__main__":
    main()
