"""`Attention.follow` beside OpenCV's CSRT, on clips in which one thing's box is known in every frame.

CSRT is in opencv-contrib, so the yardstick's Python runs this file for it, where there is no rtattn.
"""

import csv
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

import cv2

SAME_BOX = 0.5  # intersection over union
COLUMNS = ("x", "y", "width", "height")
WARM_UP = 30  # frames


def csrt(image, box):
    tracker = cv2.TrackerCSRT_create()
    tracker.init(image, [round(value) for value in box])

    def update(image, _):
        found, box = tracker.update(image)
        return box if found else None

    return update


def ours(image, box):
    """With the models that the environment names."""
    from rtattn import Attention

    attention = Attention(settings={"device": "cpu"})
    attention.update(image, 0.0)
    attention.follow(tuple(box))

    def update(image, t):
        focus = attention.update(image, t).focus
        return focus.box if focus else None

    return update


def read_boxes(video):
    """From the CSV of the same name: a row for each frame."""
    path = Path(video).with_suffix(".csv")
    try:
        with open(path, newline="") as table:
            boxes = [[float(row[key]) for key in COLUMNS] for row in csv.DictReader(table)]
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise SystemExit(f"cannot read {path} ({error}): give a CSV of {','.join(COLUMNS)}") from None
    return boxes


def overlap(a, b):
    width, height = (max(min(a[i] + a[i + 2], b[i] + b[i + 2]) - max(a[i], b[i]), 0) for i in (0, 1))
    return width * height / (a[2] * a[3] + b[2] * b[3] - width * height)


def trial(start, video, most=None):
    """The shares of frames with a box on the thing, and wholly off it; and processor time a frame."""
    boxes, clip = (
        read_boxes(video)[:most],
        cv2.VideoCapture(str(video), cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1]),
    )
    update, overlaps, seconds = None, [], 0.0
    for index, truth in enumerate(boxes):
        read, image = clip.read()
        if not read:
            break
        if update is None:
            update = start(image, truth)
            continue
        began = time.process_time()
        box = update(image, index / clip.get(cv2.CAP_PROP_FPS))
        seconds += time.process_time() - began
        overlaps.append(None if box is None else overlap(box, truth))
    if not overlaps:
        raise SystemExit(f"{video} needs two frames or more, each with its box")
    return {
        "held": statistics.mean(one is not None and one >= SAME_BOX for one in overlaps),
        "astray": statistics.mean(one == 0 for one in overlaps),
        "ms": 1000 * seconds / len(overlaps),
    }


def trial_of_csrt(python, video):
    done = subprocess.run([python, __file__, video], stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout)


def describe(name, row):
    held, astray, ms = row.values()
    print(f"{name}: held {held:.3f}, astray {astray:.3f}, {ms:.1f} ms of processor time a frame", flush=True)


def compare_with_csrt(videos, python, start=ours):
    trial(start, videos[0], WARM_UP)
    rows = {"CSRT": [], "rtattn": []}
    for video in videos:
        for name, row in zip(rows, (trial_of_csrt(python, video), trial(start, video)), strict=True):
            rows[name].append(row)
            describe(f"{Path(video).name}, {name}", row)
    peer, own = (
        {key: statistics.mean(row[key] for row in some) for key in some[0]} for some in rows.values()
    )
    describe("CSRT", peer)
    describe("rtattn", own)
    print(f"rtattn / CSRT: {own['ms'] / peer['ms']:.2f} of the processor time")


if __name__ == "__main__":
    cv2.setNumThreads(1)
    print(json.dumps(trial(csrt, sys.argv[1])))
