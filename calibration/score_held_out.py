"""Scores on OSIE photos that no weights were fitted on.

    python calibration/fit_fixation_network.py OSIE --hold-out 0 1 --out fixation.npz
    python calibration/score_held_out.py fixation.npz SCORE.PY

The outline and figure networks never saw folds 0 and 1. The shipped fixation network saw every photo, so
these weights take its place. Constants were chosen on fold 1. RTATTN_FACE_MODEL and RTATTN_DETECTOR_MODEL
decide which models are on.
"""

import argparse
import json
import runpy
from pathlib import Path

from cross_validate import only_fold
from outlined_photos import FOLDS, HELD_OUT

import rtattn
from rtattn.saliency import fixation_network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fixation_weights", type=Path)
    parser.add_argument("score", type=Path, help="the scoring script, with data/osie beside it")
    arguments = parser.parse_args()
    fixation_network.WEIGHTS = arguments.fixation_weights
    suites, attention = runpy.run_path(str(arguments.score))["SUITES"], rtattn.Attention()
    for fold in HELD_OUT:
        with only_fold(arguments.score, fold, FOLDS) as data:
            for name in ("scenes", "gaze"):
                print(
                    json.dumps({"fold": fold, "suite": name, **suites[name](lambda: attention, data, None)})
                )


if __name__ == "__main__":
    main()
