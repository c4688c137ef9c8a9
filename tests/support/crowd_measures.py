"""How well a tracker keeps hold of people whose boxes are known. A box is (x, y, width, height)."""

import csv
from collections import Counter, defaultdict

SAME_BOX = 0.5  # intersection over union
COLUMNS = ("frame", "person", "x", "y", "width", "height")


def read_truth(path):
    """Each person's box, by frame. Frames count from 0."""
    truth = defaultdict(dict)
    try:
        with open(path, newline="") as table:
            for row in csv.DictReader(table):
                truth[int(row["frame"])][row["person"]] = [float(row[key]) for key in COLUMNS[2:]]
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise SystemExit(f"cannot read {path} ({error}): give a CSV of {','.join(COLUMNS)}") from None
    return dict(truth)


def measures(truth, reports):
    """`reports` has each frame's boxes by id. All three are over the count of people in all frames.

    found: people with a box of their own. identity: those whose box has the one id that is paired with them
    for the whole video. objects: boxes of any kind.
    """
    together, people = Counter(), 0
    for frame, boxes in enumerate(reports):
        present = truth.get(frame, {})
        people += len(present)
        overlaps = {(person, key): _iou(present[person], boxes[key]) for person in present for key in boxes}
        together.update(
            _best_first(Counter({pair: iou for pair, iou in overlaps.items() if iou >= SAME_BOX}))
        )
    if not people:
        raise SystemExit("the truth has nobody in the video's frames: check that the two belong together")
    return {
        "found": together.total() / people,
        "identity": sum(together[pair] for pair in _best_first(together)) / people,
        "objects": sum(map(len, reports)) / people,
    }


def _best_first(worths):
    """Pairs in which no person and no id comes twice."""
    ids = {}
    for (person, key), _ in worths.most_common():
        if person not in ids and key not in ids.values():
            ids[person] = key
    return list(ids.items())


def _iou(a, b):
    width, height = (max(min(a[i] + a[i + 2], b[i] + b[i + 2]) - max(a[i], b[i]), 0) for i in (0, 1))
    shared = width * height
    return shared and shared / (a[2] * a[3] + b[2] * b[3] - shared)
