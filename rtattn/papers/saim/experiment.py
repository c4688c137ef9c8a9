"""SAIM: selecting and naming known objects (Fig. 5), and visual search (Fig. 6)."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtattn.core.arrays import BgrImage, Points, Table, Tensor, Vector
from rtattn.papers.outcome import ExperimentOptions, Finding, Outcome
from rtattn.papers.saim.features import features, template
from rtattn.papers.saim.figurines import HEIGHT, NAMES, SIZE, WIDTH, PlacedToy, photograph, portrait
from rtattn.papers.saim.network import LONGEST, RECOGNISED, Saim

_SPACING = 4  # pixels between grid points, so that the grid spans a toy
_NEAR = 6  # pixels from a toy's middle within which it counts as selected
_SLOTS = ((24, 18), (70, 18), (24, 53), (70, 53))  # x and y at which toys do not overlap
_ITEMS = (2, 3, 4)  # toys in a search
_EXPECTATION = 0.56  # the activity of the target's template unit at the start of a search
_FINAL_ACTIVITY = 0.95  # of a template unit; a run goes on past recognition, for the figure
_FINAL_AGREEMENT = 0.9  # of the grid's points, likewise
_LEAST_RIGHT = 0.9  # the share of right responses for which a claim holds
_LEAST_SLOPE_RATIO = 1.5  # for two search slopes to count as different


@dataclass(frozen=True)
class _Response:
    image: BgrImage
    right: bool  # the first toy was selected and named
    time: float
    times: Vector  # of each step
    knowledge: Table  # a row a step, and a column for each template unit's activity
    points: Points  # rows and columns that were selected


def run(options: ExperimentOptions) -> Outcome:
    rng, repeats = options.rng, 1 if options.quick else 20
    templates = np.array([template(*portrait(name), _SPACING) for name in NAMES])

    def respond(toys: list[PlacedToy]) -> _Response:
        return _respond(photograph(rng, toys).image, templates, toys[0], expected=False)

    def anywhere(name: str) -> PlacedToy:
        x, y = rng.uniform(SIZE / 2, (WIDTH - SIZE / 2, HEIGHT - SIZE / 2))
        return PlacedToy(name, x, y, rng.uniform(-10, 10), rng.uniform(0.92, 1.08))

    def pair(better: str, worse: str) -> list[PlacedToy]:
        first, second = rng.permutation(_SLOTS)[:2].tolist()
        return [PlacedToy(better, *first), PlacedToy(worse, second[0], second[1], tilt_deg=20, light=0.8)]

    alone = [respond([anywhere(name)]) for name in options.progress(NAMES * 2 * repeats, "One object")]
    rivals = [
        respond(pair(*names)) for names in options.progress([NAMES, NAMES[::-1]] * repeats, "Two objects")
    ]
    searches = []
    for names, _ in options.progress(list(itertools.product((NAMES, NAMES[::-1]), range(repeats))), "Search"):
        slots, seed = rng.permutation(_SLOTS).tolist(), rng.integers(2**32)
        toys = [PlacedToy(names[bool(index)], *slot) for index, slot in enumerate(slots)]
        scenes = (photograph(np.random.default_rng(seed), toys[:count]).image for count in _ITEMS)
        searches += [_respond(scene, templates, toys[0], expected=True) for scene in scenes]
    times = np.reshape([each.time for each in searches], (2, repeats, len(_ITEMS))).mean(axis=1)
    slopes = np.polyfit(_ITEMS, times.T, 1)[0]
    findings = [
        _accuracy_finding("One object, anywhere and tilted up to 10 degrees", "selected and named", alone),
        _accuracy_finding("Two known objects", "the better match wins", rivals),
        _accuracy_finding("The target of a search", "found", searches),
        *(
            Finding(
                f"Time to 0.8 for 2, 3 and 4 items: {name}",
                "rising",
                ", ".join(f"{t:.2f}" for t in row),
                bool((np.diff(row) > 0).all()),
            )
            for name, row in zip(NAMES, times, strict=True)
        ),
        Finding(
            "Slopes",
            "depend on the target",
            "{:.2f} and {:.2f} an item".format(*slopes),
            bool(max(slopes) > _LEAST_SLOPE_RATIO * min(slopes)),
        ),
    ]

    def draw(figure: Any) -> None:
        axes = figure.subplots(2, 3)
        for column, shown in enumerate((alone[0], rivals[1], searches[2])):
            axes[0, column].imshow(shown.image[..., ::-1])
            axes[0, column].plot(*shown.points.T[::-1], "w+")
            axes[0, column].set(xticks=[], yticks=[])
        for column, shown in enumerate((alone[0], rivals[1])):
            axes[1, column].plot(shown.times, shown.knowledge, label=NAMES)
            axes[1, column].set(xlabel="time", ylabel="template units", ylim=(0, 1))
        axes[1, 2].plot(
            _ITEMS,
            times.T,
            "o-",
            label=[f"{name}: {slope:.2f} an item" for name, slope in zip(NAMES, slopes, strict=True)],
        )
        axes[1, 2].set(xlabel="items", ylabel="reaction time", xticks=_ITEMS)
        for plot in axes[1]:
            plot.legend()

    return Outcome(
        findings, {"items": _ITEMS, "reaction_times": dict(zip(NAMES, times.tolist(), strict=True))}, draw
    )


def _respond(image: BgrImage, templates: Tensor, target: PlacedToy, expected: bool) -> _Response:
    wanted = np.array(NAMES) == target.name
    start = np.where(wanted, _EXPECTATION, 1 - _EXPECTATION) if expected else None
    network = Saim(features(image), _SPACING, templates, start)
    times, activities = list[float](), list[Vector]()
    while network.time < LONGEST:
        network.step()
        times.append(network.time)
        activities.append(network.knowledge)
        if network.knowledge.max() > _FINAL_ACTIVITY and network.selection().agreement > _FINAL_AGREEMENT:
            break
    t, knowledge = np.array(times), np.array(activities)
    crossing = max(int((knowledge.max(axis=1) > RECOGNISED).argmax()), 1)
    time = np.interp(
        RECOGNISED, knowledge.max(axis=1)[crossing - 1 : crossing + 1], t[crossing - 1 : crossing + 1]
    )
    row, column, _ = network.selection()
    right = knowledge[-1, wanted][0] > RECOGNISED and math.dist((column, row), (target.x, target.y)) < _NEAR
    return _Response(
        image,
        bool(right),
        float(time),
        t,
        knowledge,
        network.offsets[network.selected_points()] + (row, column),
    )


def _accuracy_finding(what: str, claim: str, responses: list[_Response]) -> Finding:
    right = sum(each.right for each in responses)
    return Finding(what, claim, f"{right} of {len(responses)}", right >= _LEAST_RIGHT * len(responses))
