"""What the fitting of the networks shares: layers, the loop and the export."""

import argparse
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import cv2
import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from outlined_photos import FOLDS, HELD_OUT
from torch import nn

_CHECKPOINT_STEPS = 250  # between two saves: the most that an interruption loses

# The optimiser. A higher rate learns sooner and ends less settled; more decay overfits less and fits less.
_PEAK_RATE = 3e-3
_WARM_UP_STEPS = 100  # over which the rate rises to its peak
_FINAL_RATE = 0.01  # of the peak
_DECAY_SLOPE = 1.6  # peaks in a whole run, so that the rate falls over about the last three fifths
_ADAM_BETAS = (0.9, 0.98)
_LARGEST_GRADIENT = 5  # norm, so that one odd batch cannot undo the rest
_WEIGHT_DECAY = 0.1  # of Muon's weights, times the rate
_MOMENTUM = 0.93  # Muon's, a step
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)  # Muon's a, b and c in X <- a X + (b G + c G G) X, with G = X X'
_NEWTON_SCHULZ_STEPS = 4  # more are more nearly orthogonal, and slower
_MUON_SCALE = 0.25  # the root mean square of an update, which makes it about the size of AdamW's

# The share of the samples that get each change of colour. More is more robust, and less like the photos.
_GREY_CHANCE = 0.05
_CHANNEL_SWAP_CHANCE = 0.15
_DARK_CHANCE = 0.08
_BLUR_CHANCE = 0.15
_NOISE_CHANCE = 0.1


def parse_arguments(description: str | None, steps: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--work", type=Path, required=True, help="a folder for checkpoints, to resume from")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--hold-out", type=int, nargs="*", choices=range(FOLDS), default=HELD_OUT)
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(arguments.threads)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    cv2.setNumThreads(1)
    return arguments


def layer(inputs: int, outputs: int, size: int = 3, stride: int = 1, dilation: int = 1) -> nn.Sequential:
    padding = (dilation * (size - 1) + 2 - stride) // 2
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding, dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Residual(nn.Module):
    def __init__(self, width: int, dilation: int = 1) -> None:
        super().__init__()
        self.layer = layer(width, width, dilation=dilation)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return features + self.layer(features)


class UpBlock(nn.Module):
    """Coarse features, doubled in size and joined to fine ones."""

    def __init__(self, coarse: int, fine: int) -> None:
        super().__init__()
        self.narrow, self.mix = layer(coarse, fine, 1), layer(fine, fine)

    def forward(self, coarse: torch.Tensor, fine: torch.Tensor) -> torch.Tensor:
        return self.mix(fine + nn.functional.interpolate(self.narrow(coarse), scale_factor=2.0))


def recolour(pixels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """BGR uint8 as another camera gives it: tint, saturation, exposure, blur and noise."""
    saturation = 0.0 if rng.random() < _GREY_CHANCE else np.exp(rng.normal(0, 0.25))
    mixing = saturation * np.eye(3) + (1 - saturation) / 3
    if rng.random() < _CHANNEL_SWAP_CHANCE:
        mixing = mixing[rng.permutation(3)]
    gain = np.exp(rng.normal(-0.05, 0.2) - (rng.random() < _DARK_CHANCE) + rng.normal(0, 0.05, (3, 1)))
    pixels = cv2.transform(pixels, np.c_[gain * mixing, np.full(3, rng.normal(3, 10))])
    if rng.random() < _BLUR_CHANCE:
        pixels = cv2.GaussianBlur(pixels, (5, 5), rng.uniform(0.5, 1.2))
    if rng.random() < _NOISE_CHANCE:
        noise = rng.uniform(1, 6) * rng.standard_normal(pixels.shape, np.float32)
        pixels = cv2.add(pixels, noise, dtype=cv2.CV_8U)
    return pixels


def warped(image: np.ndarray, warp: np.ndarray, size: Sequence[int], border: int) -> np.ndarray:
    """`warp` is in coordinates in which a pixel spans from one whole number to the next."""
    linear, shift = warp[:, :2], warp[:, 2]
    centred = np.c_[linear, shift + linear.sum(axis=1) / 2 - 0.5]
    return cv2.warpAffine(image, centred, tuple(size), borderMode=border)


def fit(
    network: nn.Module,
    losses_of_batch: Callable[[np.random.Generator], dict[str, torch.Tensor]],
    steps: int,
    checkpoint: Path,
) -> None:
    """Muon for the inner convolutions, which needs far fewer steps than AdamW, and AdamW for the rest."""
    network.to(memory_format=torch.channels_last).train()
    inner = [m.weight for m in network.modules() if isinstance(m, nn.Conv2d) and m.bias is None][1:]
    rest = [p for p in network.parameters() if all(p is not weight for weight in inner)]
    adam = torch.optim.AdamW(rest, weight_decay=0.0, betas=_ADAM_BETAS)
    momenta, done = [torch.zeros_like(weight) for weight in inner], 0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        adam.load_state_dict(saved["adam"])
        momenta, done = saved["momenta"], saved["done"]
    rng, began, recent = np.random.default_rng(done), time.monotonic(), []
    for step in range(done + 1, steps + 1):
        rate = _PEAK_RATE * min(step / _WARM_UP_STEPS, 1, _FINAL_RATE + _DECAY_SLOPE * (1 - step / steps))
        adam.param_groups[0]["lr"] = rate
        losses = losses_of_batch(rng)
        network.zero_grad()
        sum(losses.values()).backward()
        nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
        adam.step()
        _muon_step(inner, momenta, rate)
        recent.append([loss.item() for loss in losses.values()])
        if step % _CHECKPOINT_STEPS == 0 or step == steps:
            state = {"network": network.state_dict(), "adam": adam.state_dict(), "momenta": momenta}
            torch.save(state | {"done": step}, checkpoint.with_suffix(".partial"))
            checkpoint.with_suffix(".partial").replace(checkpoint)
            means = ", ".join(f"{k} {v:.3f}" for k, v in zip(losses, np.mean(recent, axis=0), strict=True))
            print(f"step {step} of {steps}, {time.monotonic() - began:.0f} s: {means}", flush=True)
            recent = []


@torch.no_grad()
def _muon_step(weights: list[nn.Parameter], momenta: list[torch.Tensor], rate: float) -> None:
    """Momentum, made orthogonal by Newton-Schulz steps. PyTorch's own Muon takes no convolutions."""
    a, b, c = _NEWTON_SCHULZ
    for weight, momentum in zip(weights, momenta, strict=True):
        momentum.lerp_(weight.grad, 1 - _MOMENTUM)
        update = weight.grad.lerp(momentum, _MOMENTUM).flatten(1)
        update = update / (update.norm() + 1e-9)
        for _ in range(_NEWTON_SCHULZ_STEPS):
            gram = update @ update.T
            update = torch.addmm(update, b * gram + c * gram @ gram, update, beta=a)
        scale = _MUON_SCALE * max(update.shape) ** 0.5
        weight.mul_(1 - _WEIGHT_DECAY * rate).sub_(update.view(weight.shape), alpha=rate * scale)


def export(
    network: nn.Module, example: torch.Tensor, outputs: list[str], dynamic_axes: list[int], path: Path
) -> None:
    """As ONNX, with the weights stored in half precision. The input's `dynamic_axes` have any length."""
    network.to(memory_format=torch.contiguous_format).eval()
    axes = dict.fromkeys(["pixels", *outputs], dynamic_axes) if dynamic_axes else None
    torch.onnx.export(
        network, (example,), path, input_names=["pixels"], output_names=outputs, dynamic_axes=axes,
        opset_version=13, dynamo=False,
    )  # fmt: skip
    model = onnx.load(path)
    for weights in model.graph.initializer:
        if len(weights.dims) == 4:
            name, half = weights.name, numpy_helper.to_array(weights).astype(np.float16)
            weights.CopyFrom(numpy_helper.from_array(half, f"{name}.half"))
            model.graph.node.insert(
                0, helper.make_node("Cast", [weights.name], [name], to=onnx.TensorProto.FLOAT)
            )
    onnx.save(model, path)
