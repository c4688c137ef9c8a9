"""Quiles et al.: the selection's traces (Fig. 4), its constant C, and LEGION against its algorithm."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from rtattn.compute.device import Cpu
from rtattn.core.arrays import BgrImage, Labels, Table
from rtattn.core.settings.schema import SegmentationSettings
from rtattn.papers.outcome import ExperimentOptions, Finding, Outcome
from rtattn.papers.quiles import network as relaxation
from rtattn.papers.quiles import singular_limit
from rtattn.segmentation.legion import Legion

_SALIENCY = np.array([0, 1, 0.8, 0.55])  # of the background, the square, the left and the lower right object
_DURATION = 3200  # of the network's time: enough to attend all three objects


class _Jump(NamedTuple):
    time: float
    label: int  # of the object that became active


def run(options: ExperimentOptions) -> Outcome:
    labels = np.zeros((12, 12), int)
    labels[1:5, 6:10], labels[2:10, 1:3], labels[7:11, 5:11] = 1, 2, 3
    traces, loose = (
        relaxation.select(labels, _SALIENCY, _DURATION, c)
        for c in options.progress((singular_limit.C, 1.0), "Runge-Kutta")
    )
    order, loose_order = _jumps(traces, labels), _jumps(loose, labels)
    shared = float((_activity(traces, labels).sum(axis=1) > 1).mean())
    fast = _singular_jumps()
    drift = max(abs(a.time - b.time) / _DURATION for a, b in zip(order, fast, strict=False))
    images = [_patchwork(options.rng) for _ in range(2 if options.quick else 30)]
    same = sum(_same_segments(image) for image in options.progress(images, "LEGION"))
    findings = [
        Finding(
            "Objects in the order selected",
            "1, 2, 3: by object saliency",
            _visits(order),
            _visits(order) == "1, 2, 3",
        ),
        Finding("Time with two objects active", "none", f"{shared:.1%}", shared == 0),
        Finding(
            "The singular limit's jumps",
            "those of Runge-Kutta",
            f"{_visits(fast)}; times within {drift:.0%} of the run",
            [jump.label for jump in fast] == [jump.label for jump in order],
        ),
        Finding(
            "With C = 1 in place of 1.65",
            "several objects at a time",
            _visits(loose_order),
            len(_visits(loose_order)) > len("1, 2, 3"),
        ),
        Finding(
            "Images that LEGION and its algorithm segment alike",
            "all",
            f"{same} of {len(images)}",
            same == len(images),
        ),
    ]

    def draw(figure: Any) -> None:
        axes = figure.subplot_mosaic(
            [["map", name] for name in ("1", "2", "3", "z", "zs")], width_ratios=(1, 3)
        )
        axes["map"].imshow(_SALIENCY[labels], cmap="gray")
        axes["map"].set(title="object saliency", xticks=[], yticks=[])
        for number in (1, 2, 3):
            plot = axes[str(number)]
            axes["map"].text(
                *np.argwhere(labels == number).mean(axis=0)[::-1], str(number), ha="center", va="center"
            )
            plot.plot(traces.x[:, labels == number], "C0", linewidth=0.5)
            plot.plot(2 * traces.r[:, labels == number].mean(axis=1), "C1", label="2 r")
            times = [jump.time for jump in fast if jump.label == number]
            plot.plot(times, [2.7] * len(times), "kv", label="singular limit")
            plot.set(ylabel=f"x of object {number}", xticklabels=[], ylim=(-3, 3.2))
        axes["1"].legend(loc="upper right")
        axes["z"].plot(traces.z)
        axes["z"].set(ylabel="fast inhibitor", xticklabels=[])
        axes["zs"].plot(traces.zs)
        axes["zs"].set(ylabel="slow inhibitor", xlabel="time")

    return Outcome(findings, {"runge_kutta_jumps": order, "singular_limit_jumps": fast}, draw)


def _activity(traces: relaxation.Traces, labels: Labels) -> Table:
    """A row a unit of time and a column an object: whether any of its oscillators is active."""
    return np.stack([(traces.x[:, labels == n] > 0).any(axis=1) for n in (1, 2, 3)], axis=1)


def _jumps(traces: relaxation.Traces, labels: Labels) -> list[_Jump]:
    rises = np.argwhere(np.diff(_activity(traces, labels).astype(int), axis=0, prepend=0) > 0)
    return [_Jump(float(t), int(column) + 1) for t, column in rises]


def _singular_jumps() -> list[_Jump]:
    state = np.array([singular_limit.starting_state(value) for value in _SALIENCY[1:]])
    t, zs, active, jumps, end = 0.0, 0.0, -1, [], _DURATION * relaxation.EPSILON
    while t < end:
        taken, zs, active, jumper = singular_limit.run(_SALIENCY[1:], state, zs, active, end - t)
        t += taken
        if jumper < 0:
            break
        jumps.append(_Jump(t / relaxation.EPSILON, jumper + 1))
    return jumps


def _visits(jumps: list[_Jump]) -> str:
    return ", ".join(str(label) for label, _ in itertools.groupby(jump.label for jump in jumps))


def _patchwork(rng: np.random.Generator) -> BgrImage:
    """Three overlapping rectangles on a ground, with faint noise and a few stray pixels."""
    image = np.tile(rng.integers(0, 250, 3, np.uint8), (12, 12, 1))
    for top, left, height, width in rng.integers((0, 0, 4, 4), (8, 8, 7, 7), (3, 4)).tolist():
        image[top : top + height, left : left + width] = rng.integers(0, 250, 3)
    image += rng.integers(0, 3, image.shape, np.uint8)
    stray = rng.random((12, 12)) < 0.04
    image[stray] = rng.integers(0, 256, (stray.sum(), 3))
    return image


def _same_segments(image: BgrImage) -> bool:
    settings = SegmentationSettings("segments")
    slow = relaxation.segment(image, settings.coupling, settings.leader)
    fast = Legion(settings, Cpu()).segment(image).labels
    pairs = set(zip(slow.ravel().tolist(), fast.ravel().tolist(), strict=True))
    return len(pairs) == len(np.unique(slow)) == len(np.unique(fast)) and np.array_equal(slow == 0, fast == 0)
