"""Walther et al.: recognising two paperclips, against their distance (Fig. 4) and the modulation (Fig. 5)."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from rtattn.core.arrays import BgrImage, GreyImage, Mask
from rtattn.core.images.resolution import as_bgr, shrink
from rtattn.core.settings import load_settings
from rtattn.papers.itti_koch.selector import WinnerSelector
from rtattn.papers.outcome import ExperimentOptions, Finding, Outcome
from rtattn.papers.walther.hmax import S2Layer, ViewTunedUnit, modulation_mask
from rtattn.papers.walther.paperclips import SIZE, display, paperclip
from rtattn.papers.walther.proto_objects import proto_object
from rtattn.pipeline.single_process.chain import Chain
from rtattn.selection.perception import Perception
from rtattn.tracking.painting import paint

_VIEWING_TIME = 1.0  # seconds of model time for each display
_SIGMA = SIZE / 2  # of the modulation mask's edge, which must take in the ends of a clip
_DISTRACTORS = 60  # clips that set each unit's threshold
_MIDDLE = np.s_[36:-36, 36:-36]  # the rest of a display is black, and would only cost HMAX time
_FIG_4_MODULATION = 0.5  # the modulation in the paper's Fig. 4
_GENTLE_MODULATION = 0.2  # the modulation that the paper finds to be enough
_FEW = 0.4  # the share of the displays up to which they count as the paper's "few"
_ALMOST_ALL = 0.9  # and from which they count as its "almost all"
_NO_GAIN = 0.05  # the share of the clips under which a gain counts as none


def run(options: ExperimentOptions) -> Outcome:
    count = 4 if options.quick else 21
    separations = (0, SIZE) if options.quick else tuple(range(0, SIZE + 1, SIZE // 4))
    strengths = (
        (0, _GENTLE_MODULATION, _FIG_4_MODULATION) if options.quick else tuple(n / 10 for n in range(11))
    )
    clips = [paperclip(options.rng) for _ in range(count + _DISTRACTORS)]
    views = [S2Layer(display([clip])[_MIDDLE]).c2() for clip in options.progress(clips, "Learning")]
    units = [ViewTunedUnit.learn(view, views[count:]) for view in views[:count]]
    chain = Chain(load_settings("walther"))
    pairs = list(itertools.product(range(count), repeat=2))
    found = np.zeros((len(separations), len(pairs), len(strengths), count), bool)
    for at, index in options.progress(list(np.ndindex(len(separations), len(pairs))), "Displays"):
        image = display([clips[n] for n in pairs[index]], separations[at])
        wanted = [strength in (0, _FIG_4_MODULATION) or separations[at] == SIZE for strength in strengths]
        found[at, index, wanted] = _recognise(
            chain, image, units, list(itertools.compress(strengths, wanted))
        )
    hits = np.take_along_axis(found, np.array(pairs)[None, :, None], axis=3).sum(axis=3)
    present = np.array([np.isin(np.arange(count), pair) for pair in pairs])
    alarms = (found[-1] & ~present[:, None]).sum(axis=(0, 2))
    both, one, neither = ((hits[-1] == number).sum(axis=0) for number in (2, 1, 0))  # displays, by modulation
    without, attended = (
        hits[:, :, strengths.index(strength)].mean(axis=1) / 2 for strength in (0, _FIG_4_MODULATION)
    )
    gentle, total = strengths.index(_GENTLE_MODULATION), len(pairs)
    findings = [
        Finding(
            "Both clips recognised at 0% modulation",
            "in a few displays",
            f"{both[0]} of {total}",
            bool(both[0] < _FEW * total),
        ),
        Finding(
            "At 20%", "in almost all", f"{both[gentle]} of {total}", bool(both[gentle] >= _ALMOST_ALL * total)
        ),
        Finding(
            "Above 20%",
            "in all",
            f"at least {both[gentle + 1 :].min()} of {total}",
            bool(both[gentle + 1 :].min() == total),
        ),
        Finding(
            "Clips recognised when apart, without and with attention",
            "50% and almost 100%",
            f"{without[-1]:.0%} and {attended[-1]:.0%}",
            bool(attended[-1] > _ALMOST_ALL > without[-1]),
        ),
        Finding(
            "And when they overlap",
            "no gain",
            f"{without[0]:.0%} and {attended[0]:.0%}",
            bool(attended[0] - without[0] < _NO_GAIN),
        ),
        Finding(
            "False alarms at 0% and 20%",
            "counted, out of 8400",
            f"{alarms[0]} and {alarms[gentle]} of {(~present).sum()}",
            None,
        ),
    ]

    def draw(figure: Any) -> None:
        axes = figure.subplot_mosaic(
            [["near", "far", "fig5"], ["fig4", "fig4", "fig5"]], height_ratios=(1, 2), width_ratios=(1, 1, 2)
        )
        for name, separation in (("near", 0), ("far", SIZE)):
            axes[name].imshow(display(clips[:2], separation), cmap="gray")
            axes[name].set(title=f"{separation} pixels apart", xticks=[], yticks=[])
        for shift, rates, colour, label in (
            (-2, without, "k", "without attention"),
            (2, attended, "0.6", "with 50% modulation"),
        ):
            axes["fig4"].bar(np.add(separations, shift), 100 * rates, 4, color=colour, label=label)
        axes["fig4"].set(xlabel="separation (pixels)", ylabel="% of clips recognised", xticks=separations)
        for values, label in zip(
            (both, one, neither, alarms), ("both clips", "one clip", "neither", "false alarms"), strict=True
        ):
            axes["fig5"].plot(
                100 * np.array(strengths), values, "o--" if label == "false alarms" else "o-", label=label
            )
        axes["fig5"].set(
            xlabel="% modulation", ylabel=f"displays of {total}; false alarms of {(~present).sum()}"
        )
        axes["fig4"].legend()
        axes["fig5"].legend()

    numbers = {
        "separations": separations,
        "without": without.tolist(),
        "attended": attended.tolist(),
        "modulations": strengths,
        "both_one_neither": [both.tolist(), one.tolist(), neither.tolist()],
        "false_alarms": alarms.tolist(),
    }
    return Outcome(findings, numbers, draw)


def _attended_regions(chain: Chain, image: BgrImage) -> Iterator[Mask]:
    """Each winner's whole proto-object. A scan's objects would lack what earlier ones have taken."""
    frame, selector = shrink(image, 0.0), WinnerSelector(chain.control.selection)
    features, segments = chain.saliency.still(frame, image), chain.segmentation.still(frame)
    percept = Perception(chain.control, "proto-objects").update(
        frame, features, segments, paint([], segments.lab.shape[:2]), None
    )
    for place in selector.winners(percept):
        if selector.network.time > _VIEWING_TIME:
            return
        yield proto_object(
            percept.channels, percept.feature_maps, percept.saliency.shape, place.row, place.column
        )


def _recognise(
    chain: Chain, image: GreyImage, units: list[ViewTunedUnit], strengths: list[float]
) -> list[list[bool]]:
    """For each modulation, which units pass their thresholds at any attended place."""
    layer = S2Layer(image[_MIDDLE])
    masks = [
        modulation_mask(region, image.shape, _SIGMA)[_MIDDLE]
        for region in _attended_regions(chain, as_bgr(image))
    ]
    responses = (
        [layer.c2(mask, strength) for mask in masks] if strength else [layer.c2()] for strength in strengths
    )
    return [[any(map(unit.recognises, vectors)) for unit in units] for vectors in responses]
