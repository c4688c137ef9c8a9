"""Fit the weights of the tracker's cost, and score each clip with weights that were fitted without it.

    python calibration/fit_tracking_cost.py DATA --work work

labelled_clips.py describes DATA. It prints the weights for rtattn/tracking/cost.py.

The tracker runs on each clip with the present weights. Each pair that passes its gate is an example of one
thing or of two, by the labels, and the weights are those of a logistic regression on the pairs' features.
"""

import argparse
from pathlib import Path
from unittest.mock import patch

import numpy as np
from labelled_clips import Clip, box_iou, found_and_identity, read_clips

from rtattn.core.records import Box
from rtattn.tracking import cost
from rtattn.tracking.masks import PlacedMask
from rtattn.tracking.matching import Embed
from rtattn.tracking.moments import Moment
from rtattn.tracking.observation import Observation, Source
from rtattn.tracking.track import Track
from rtattn.tracking.tracker import Tracker

_ON, _OFF = 0.5, 0.25  # the IoU from which a box is of a labelled thing, and under which it is not
_RIDGE = 1e-4  # on the squared weights, against the mean loss
# The clips label hardly any kind but people, and have few pairs without embeddings, where colour counts.
_NOT_FITTED = ("kind", "colour")
Examples = tuple[np.ndarray, np.ndarray]  # the features of pairs, and whether each is one thing


def examples_of(clip: Clip) -> Examples:
    """A track is of the thing that the last observation matched to it was of.

    It is never given an observation of another, which would spoil what it knows of its appearance.
    """
    times = {info.t: index for index, (info, _, _) in enumerate(clip.inputs)}
    scale = np.divide((clip.inputs[0][0].width, clip.inputs[0][0].height), clip.inputs[0][2].lab.shape[1::-1])
    things: dict[Observation, dict[int, float]] = {}  # its IoU with each labelled thing
    identities: dict[Track, int | None] = {}
    rows, answers = [], []

    def fits(mask: PlacedMask, t: float) -> dict[int, float]:
        low, high = np.reshape(mask.box(), (2, 2)) * scale
        return {key: box_iou((*low, *(high - low)), box) for key, box in clip.truth[times[t]].items()}

    def identity(new: Observation) -> int | None:
        best = max(things[new], key=things[new].__getitem__, default=None)
        return best if best is not None and things[new][best] >= _ON else None

    def take_look(
        self: Tracker, observed: list[Observation], source: Source, moment: Moment, *window: Box
    ) -> None:
        things.update({new: fits(new.mask, moment.t) for new in observed})
        real_look(self, observed, source, moment, *window)

    def take_regions(
        self: Tracker, observed: list[Observation], taken: set[Track], embed: Embed
    ) -> list[Track]:
        things.update({new: fits(new.mask, self._t) for new in observed})
        return real_regions(self, observed, taken, embed)

    def learn(self: Track, new: Observation, t: float) -> None:
        on_nothing = max(things[new].values(), default=0) < _OFF
        if on_nothing or identity(new) is not None:
            identities[self] = identity(new)
        real_learn(self, new, t)

    def assign(pairs: cost.Pairs) -> dict[Observation, Track]:
        allowed = [True] * len(pairs.tracks)
        for row, (track, new, features) in enumerate(zip(*pairs, strict=True)):
            if new not in things:  # a track's own mask, traced again
                continue
            known, seen = identities.get(track), identity(new)
            same = known is not None and known == seen
            if known is None:
                other = seen is not None and track in identities
            else:
                other = seen is not None or things[new].get(known, 0) < _OFF
            if same or other:
                rows.append(features)
                answers.append(same)
            allowed[row] = known is None or seen is None or same
        return real_assign(pairs.only(allowed))

    real_look, real_regions = Tracker.take_look, Tracker.take_regions
    real_learn, real_assign = Track.learn, cost.assign
    with (
        patch.multiple(Tracker, take_look=take_look, take_regions=take_regions),
        patch.object(Track, "learn", learn),
        patch.object(cost, "assign", assign),
    ):
        for _ in clip.play():
            pass
    return np.reshape(rows, (-1, len(cost.WEIGHTS))), np.array(answers, bool)


def fitted(examples: list[Examples]) -> dict[str, float]:
    """By Newton's method. A clip counts by the root of its pairs, so that no long one decides alone."""
    features, same = (np.concatenate(column) for column in zip(*examples, strict=True))
    shares = np.concatenate([np.full(len(each), max(len(each), 1) ** -0.5) for _, each in examples])
    shares /= shares.sum()
    free = np.array([name not in _NOT_FITTED for name in cost.WEIGHTS])
    weights, ridge = np.where(free, 0.0, list(cost.WEIGHTS.values())), _RIDGE * np.eye(free.sum())
    for _ in range(25):
        chance = 1 / (1 + np.exp(features @ weights))
        gradient = features[:, free].T @ (shares * (same - chance)) + ridge @ weights[free]
        curvature = features[:, free].T * (shares * chance * (1 - chance)) @ features[:, free] + ridge
        weights[free] -= np.linalg.solve(curvature, gradient)
    return dict(zip(cost.WEIGHTS, weights.round(2).tolist(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--work", type=Path, required=True, help="a folder for the clips' analyses")
    arguments = parser.parse_args()
    clips = read_clips(arguments.data, arguments.work)
    examples = {clip.name: examples_of(clip) for clip in clips}
    print("on all clips:", fitted(list(examples.values())), flush=True)
    for clip in clips:
        others = [each for name, each in examples.items() if name != clip.name]
        with patch.dict(cost.WEIGHTS, fitted(others)):
            found, identity = found_and_identity(clip.truth, list(clip.play()))
        clip.save_answers()
        print(f"without {clip.group}/{clip.name}: found {found:.3f}, identity {identity:.3f}", flush=True)


if __name__ == "__main__":
    main()
