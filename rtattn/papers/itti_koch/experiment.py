"""Itti and Koch: visual search (Fig. 5), the timing of shifts (Fig. 4), and a very large image."""

import itertools
import math
import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from rtattn.attention import Attention
from rtattn.capture.generated.toys import grain
from rtattn.core.arrays import Array
from rtattn.papers.itti_koch.network import WinnerTakeAll
from rtattn.papers.itti_koch.search_arrays import FOCUS_RADIUS, SIDE, TASKS, search_array
from rtattn.papers.outcome import Finding, Outcome, Trial

_CELL = 16  # pixels a neuron
_LARGE = (6144, 4096)


def run(trial: Trial) -> Outcome:
    attention = Attention("itti-koch", settings={"selection.focus_radius": FOCUS_RADIUS / SIDE})
    sizes, repeats = ((4, 16, 36), 3) if trial.quick else (tuple(range(4, 37, 4)), 20)
    conditions = list(itertools.product(TASKS, sizes, range(repeats)))
    counts = [
        _false_shifts(attention, *search_array(trial.rng, task, size))
        for task, size, _ in trial.progress(conditions, "Search arrays")
    ]
    shifts = dict(zip(TASKS, np.reshape(counts, (len(TASKS), len(sizes), repeats)), strict=True))
    worst = {task: shifts[task][np.array(sizes) >= 16].mean(axis=1).max() for task in TASKS[:2]}
    slope = np.polyfit(sizes, shifts["conjunction"].mean(axis=1), 1)[0]
    maps = [_spots(attention, trial.rng) for _ in trial.progress(range(20), "Timing")]
    scans = [_scan(saliency, 0.9, 2.0) for saliency in maps]
    gaps = 1000 * np.concatenate([np.diff([t for t, _ in scan[: _first_return(scan)]]) for scan in scans])
    returns = 1000 * np.concatenate([_returns(scan) for scan in scans])
    places = [_places(_scan(saliency, 0.05, 1.0)) for saliency in maps]
    findings = [
        *(
            Finding(
                f"False shifts from 16 bars on: {task}", "pop-out", f"at most {value:.2f}", bool(value <= 1)
            )
            for task, value in worst.items()
        ),
        Finding(
            "False shifts a bar: conjunction",
            "rising linearly; chance is 0.5",
            f"{slope:.2f}",
            bool(slope >= 0.25),
        ),
        _range("Time between shifts", gaps, 30, 70),
        _range(
            "Time until an attended place has regained nine tenths",
            1000 * np.array([_recovery(m) for m in maps]),
            500,
            900,
        ),
        replace(
            _range("Time until it is attended again, among 16 bars", returns, 500, 900),
            claim="eventually",
            holds=None,
        ),
        Finding(
            "Places visited with 50 ms of inhibition",
            "2",
            f"{np.median(places):.0f} (median; {min(places)} to {max(places)})",
            bool(np.median(places) == 2),
        ),
    ]
    if not trial.quick:
        findings += [finding for _ in trial.progress([1], "A 6144x4096 image") for finding in _large_image()]

    def draw(figure: Any) -> None:
        axes = figure.subplots(2, 3)
        for task, picture, plot in zip(TASKS, *axes, strict=True):
            picture.imshow(search_array(np.random.default_rng(0), task, 16)[0][..., ::-1])
            picture.set(title=task, xticks=[], yticks=[])
            plot.errorbar(
                sizes, shifts[task].mean(axis=1), shifts[task].std(axis=1), capsize=3, label="model"
            )
            plot.plot(sizes, (np.array(sizes) - 1) / 2, "k--", label="chance")
            plot.set(xlabel="bars", ylabel="false shifts", ylim=(-1, 37))
        axes[1, 0].legend()

    means = {task: values.mean(axis=1).tolist() for task, values in shifts.items()}
    return Outcome(findings, {"bars": sizes, "false_shifts": means}, draw)


def _false_shifts(attention: Attention, image: Array, centres: Array) -> int:
    """A target that is never reached counts as many as there are bars."""
    path = attention.scan(image, shifts=len(centres)).path
    hits = (n for n, thing in enumerate(path) if math.dist((thing.x, thing.y), centres[0]) <= FOCUS_RADIUS)
    return next(hits, len(centres))


def _spots(attention: Attention, rng: np.random.Generator) -> Array:
    """The model's map, one value a neuron, of an array in which no bar pops out."""
    saliency = attention.scan(search_array(rng, "conjunction", 16)[0], shifts=0).saliency
    small = cv2.resize(saliency, (SIDE // _CELL,) * 2, interpolation=cv2.INTER_AREA)
    unit: Array = small / small.max()
    return unit


def _scan(saliency: Array, inhibition: float, seconds: float) -> list[tuple[float, int]]:
    """The time of each shift, and the peak of the map that it went to."""
    network = WinnerTakeAll(saliency.shape[0], saliency.shape[1], inhibition)
    scan = []
    network.show(saliency)
    while cell := network.run(seconds - network.time):
        network.inhibit(*cell, FOCUS_RADIUS / _CELL)
        scan.append((network.time, _peak_above(saliency, *cell)))
    return scan


def _recovery(saliency: Array) -> float:
    """Seconds until the first winner's neuron is nearly back, with nothing else inhibited."""
    network = WinnerTakeAll(saliency.shape[0], saliency.shape[1], 0.9)
    network.show(saliency)
    cell = network.run(1.0)
    assert cell is not None
    began, level = network.time, 0.9 * network.potential[cell]
    network.inhibit(*cell, FOCUS_RADIUS / _CELL)
    network.run(0.01)
    while network.potential[cell] < level:
        network.run(0.005)
    return network.time - began


def _peak_above(saliency: Array, row: int, column: int) -> int:
    while True:
        top, left = max(row - 1, 0), max(column - 1, 0)
        near = saliency[top : row + 2, left : column + 2]
        if near.max() <= saliency[row, column]:
            return int(row * saliency.shape[1] + column)
        row, column = np.argwhere(near == near.max())[0] + (top, left)


def _first_return(scan: list[tuple[float, int]]) -> int:
    return next((n for n, (_, place) in enumerate(scan) if place in [p for _, p in scan[:n]]), len(scan))


def _returns(scan: list[tuple[float, int]]) -> Array:
    return np.concatenate([np.diff([t for t, at in scan if at == place]) for place in {at for _, at in scan}])


def _places(scan: list[tuple[float, int]]) -> int:
    return len({place for _, place in scan})


def _range(what: str, milliseconds: Array, low: int, high: int) -> Finding:
    tenth, median, ninetieth = np.percentile(milliseconds, (10, 50, 90))
    measured = f"{median:.0f} ms (median; 80% from {tenth:.0f} to {ninetieth:.0f})"
    return Finding(what, f"about {low} to {high} ms", measured, bool(low <= tenth and ninetieth <= high))


def _large_image() -> list[Finding]:
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn")
    ) as pool:  # so that the memory is its own
        seconds, megabytes, shift = pool.submit(scan_landscape, *_LARGE).result()
    memory = "not measured on this system" if megabytes is None else f"{megabytes:.0f} MB"
    return [
        Finding(
            "A 6144x4096 image at full resolution", "15 minutes in 2000", f"{seconds:.1f} s", seconds < 5
        ),
        Finding("Its peak memory", "484 MB", memory, None if megabytes is None else megabytes < 1000),
        Finding(
            "A vehicle a hundredth of its width",
            "found within a few shifts",
            f"at shift {shift or 'none'}",
            shift is not None,
        ),
    ]


def scan_landscape(width: int, height: int) -> tuple[float, float | None, int | None]:
    """Seconds, the process's peak megabytes, and the shift that found the target."""
    attention = Attention("itti-koch", settings={"saliency.full_resolution": True})
    target = (0.7 * width, 0.6 * height)
    attention.scan(np.zeros((1100, 1100, 3), np.uint8), shifts=1)  # loads the kernels
    land = np.clip(
        grain(width // 4, height // 4, ((2, 9), (9, 7), (70, 8)))[..., None]
        + np.array([75, 120, 110], np.float32),
        0,
        255,
    )
    image = cv2.resize(land.astype(np.uint8), (width, height))
    cv2.fillConvexPoly(
        image, cv2.boxPoints((target, (width / 100, width / 220), 10)).astype(np.int32), (45, 55, 60)
    )
    began = time.perf_counter()
    path = attention.scan(image, shifts=20).path
    seconds, status = time.perf_counter() - began, Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    hits = (n for n, thing in enumerate(path, 1) if math.dist((thing.x, thing.y), target) < width / 50)
    return seconds, int(peak[1]) / 1024 if peak else None, next(hits, None)
