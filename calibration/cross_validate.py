"""Gaze scores on photos that the network was not fitted on.

    for k in 0 1 2 3 4; do
        python calibration/fit_fixation_network.py OSIE --hold-out $k --out folds/$k.npz
    done
    python calibration/cross_validate.py folds SCORE.PY

Each fifth of the photos is scored by the gaze suite of SCORE.PY, through the whole default preset, with the
weights that never saw it. RTATTN_FACE_MODEL decides whether faces are on.
"""

import argparse
import json
import runpy
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import rtattn
from rtattn.saliency import fixation_network


@contextmanager
def only_fold(score: Path, fold: int, folds: int) -> Iterator[Path]:
    """A folder of data like the one beside the scoring script, with only these photos of OSIE."""
    osie = score.resolve().parent / "data" / "osie"
    with tempfile.TemporaryDirectory() as data:
        held_out = Path(data, "osie", "images")
        held_out.mkdir(parents=True)
        for name in ("fixations.csv", "masks"):
            (held_out.parent / name).symlink_to(osie / name)
        for photo in sorted((osie / "images").iterdir())[fold::folds]:
            (held_out / photo.name).symlink_to(photo)
        yield Path(data)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folds", type=Path)
    parser.add_argument("score", type=Path, help="the scoring script, with data/osie beside it")
    arguments = parser.parse_args()
    gaze = runpy.run_path(str(arguments.score))["gaze"]
    weights, rows = sorted(arguments.folds.glob("*.npz")), []
    for fold, path in enumerate(weights):
        fixation_network.WEIGHTS = path
        with only_fold(arguments.score, fold, len(weights)) as data:
            rows.append(gaze(rtattn.Attention, data, None))
        print(json.dumps({"fold": fold, **rows[-1]}))
    print(json.dumps({key: round(float(np.mean([row[key] for row in rows])), 3) for key in rows[0]}))


if __name__ == "__main__":
    main()
