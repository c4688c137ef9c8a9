"""The Wilson-Cowan paper: the bifurcation diagram (Fig. 1) and its two scenes (Fig. 3 to 6)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtattn.core.arrays import Map, Table, Vector
from rtattn.papers.outcome import ExperimentOptions, Finding, Outcome
from rtattn.papers.wilson_cowan.network import FIRING, HOLD, Lattice, uncoupled

_SAMPLES = 24  # a period of the drive
_PERIODIC = 0.05  # the most that a trace may differ from itself some periods later, as a share of its mean
_LONGEST = 20_000  # model time after which a scene is given up
_SETTLING_PERIODS = 600  # of the drive, before the bifurcation diagram is sampled
_DIAGRAM_PERIODS = 240  # that are sampled
_LOWEST_PEAK = 0.02  # of x that the diagram shows
_TOLERANCE = 0.05  # of grey between coupled neighbours: under the gap between any two objects
# The longest cycles that are looked for, in periods of the drive. Each must fit well within its trace.
_DIAGRAM_CYCLE = 60
_ATTENDED_CYCLE = 12
_UNATTENDED_CYCLE = 80
_RECOVERY_PERIODS = 40  # after an object's habituation, before it counts as unattended


@dataclass(frozen=True)
class _Run:
    image: Map
    levels: list[float]  # brightest first
    order: list[int]  # indices into levels; -1 for a winner that is not exactly one object
    starts: list[float]
    traces: Table  # (samples, objects)


def run(options: ExperimentOptions) -> Outcome:
    b = np.arange(1, 1001, 10 if options.quick else 1) * 1e-4
    (x,) = (
        uncoupled(b, _SETTLING_PERIODS, _DIAGRAM_PERIODS, _SAMPLES)
        for _ in options.progress([1], "Bifurcation diagram")
    )
    rates = ((x[1:] > FIRING) & (x[:-1] <= FIRING)).sum(axis=0)
    chaotic = np.array([_irregularity(trace, _DIAGRAM_CYCLE) > _PERIODIC for trace in x.T])
    low, high = (b >= 0.009) & (b < 0.03), b >= 0.07
    runs = [_attend(scene) for scene in options.progress([_four_objects(), _five_objects()], "Scenes")]
    findings = [
        Finding(
            "Spikes for b up to 0.005",
            "nearly none",
            f"at most {rates[b <= 0.005].max()} in {_DIAGRAM_PERIODS} periods",
            bool(rates[b <= 0.005].max() <= 2),
        ),
        Finding(
            "Chaos at low and at high b",
            "predominant; rare",
            f"{chaotic[low].mean():.0%} and {chaotic[high].mean():.0%} of the values",
            bool(chaotic[low].mean() > 0.5 > chaotic[high].mean()),
        ),
        Finding(
            f"Spikes in {_DIAGRAM_PERIODS} periods at low and at high b",
            "more as b rises",
            f"{rates[low].mean():.0f} and {rates[high].mean():.0f}",
            bool(rates[high].mean() > rates[low].mean()),
        ),
    ]
    for each in runs:
        attended, others = _irregularities(each)
        name = f"{len(each.levels)} objects"
        order = ", ".join(str(index + 1) for index in each.order)
        findings += [
            Finding(
                f"{name}, by rank of brightness",
                "brightest first",
                order,
                each.order == list(range(len(each.levels))),
            ),
            Finding(
                f"{name}: irregularity",
                "the attended periodic, the others not",
                f"at most {attended:.2f}; at least {others:.2f}",
                attended < _PERIODIC < others,
            ),
        ]

    def draw(figure: Any) -> None:
        axes = figure.subplot_mosaic(
            [["b", "b"], ["scene0", "trace0"], ["scene1", "trace1"]], width_ratios=(1, 5)
        )
        times, columns = np.nonzero((x[1:-1] > x[2:]) & (x[1:-1] >= x[:-2]) & (x[1:-1] > _LOWEST_PEAK))
        axes["b"].plot(b[columns], x[times + 1, columns], "k,")
        axes["b"].set(xlabel="b", ylabel="peaks of x")
        for index, each in enumerate(runs):
            axes[f"scene{index}"].imshow(each.image, cmap="gray", vmin=0, vmax=1)
            axes[f"scene{index}"].set(xticks=[], yticks=[])
            t = np.arange(len(each.traces)) * math.tau / _SAMPLES
            axes[f"trace{index}"].plot(t, each.traces - 0.5 * np.arange(len(each.levels)), linewidth=0.4)
            axes[f"trace{index}"].set(xlabel="time", ylabel="x, brightest on top")

    return Outcome(
        findings,
        {f"{len(each.levels)}_objects": {"order": each.order, "times": each.starts} for each in runs},
        draw,
    )


def _four_objects() -> Map:
    image, (y, x) = np.zeros((25, 25), np.float32), np.indices((25, 25))
    image[2:10, 2:10], image[15:23, 13:24] = 0.6, 1.0
    image[np.hypot(x - 18, y - 6) < 4.6] = 0.4
    image[(y > 13) & (y < 23) & (abs(x - 6) <= (y - 14) / 2)] = 0.8
    return image


def _five_objects() -> Map:
    """Two combs whose teeth interlock, within a frame, and a ring around a dot."""
    image = np.zeros((25, 25), np.float32)
    image[:] = 0.55
    image[2:-2, 2:-2] = 0
    image[3:5, 3:22] = image[3:10, 3:5] = image[3:10, 11:13] = image[3:10, 20:22] = 0.85
    image[11:13, 3:22] = image[6:13, 7:9] = image[6:13, 15:17] = 0.4
    image[14:22, 6:19] = 1.0
    image[16:20, 9:16] = 0.7
    return image


def _attend(image: Map) -> _Run:
    """Until the reset that follows the last object."""
    lattice = Lattice(*image.shape)
    levels = np.unique(image)[:0:-1].tolist()
    lattice.set_input(image, image, _TOLERANCE)
    masks = [image == level for level in levels]
    probes = tuple(np.transpose([np.argwhere(mask)[0] for mask in masks]))
    order, starts, traces = [], [], []
    while not lattice.resets and lattice.time < _LONGEST:
        if lattice.run(math.tau / _SAMPLES):
            order.append(next((n for n, mask in enumerate(masks) if (mask == lattice.attended).all()), -1))
            starts.append(lattice.time)
        traces.append(lattice.x[probes])
    return _Run(image, levels, order, starts, np.array(traces))


def _irregularities(run: _Run) -> tuple[float, float]:
    """The most of any object while attended, and the least of any in its longest stretch unattended."""
    attended, others, per_unit = [], [], _SAMPLES / math.tau
    for index, start in zip(run.order, run.starts, strict=True):
        trace = run.traces[:, index]
        first, settled, last = (round(per_unit * (start + t)) for t in (0, HOLD / 2, HOLD))
        attended.append(_irregularity(trace[settled : last - _SAMPLES], _ATTENDED_CYCLE))
        before, after = trace[:first], trace[last + _RECOVERY_PERIODS * _SAMPLES :]
        others.append(_irregularity(max(before, after, key=len), _UNATTENDED_CYCLE))
    return max(attended, default=math.inf), min(others, default=0)


def _irregularity(trace: Vector, periods: int) -> float:
    """0 if the trace repeats within so many periods of the drive."""
    lags = range(_SAMPLES, (periods + 1) * _SAMPLES, _SAMPLES)
    return float(min(np.abs(trace[lag:] - trace[:-lag]).mean() for lag in lags) / max(trace.mean(), 1e-6))
