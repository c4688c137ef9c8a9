"""Quick floors under the figures of docs/measurements.md, and what the focus does on real footage."""

import csv
import runpy
from collections import defaultdict
from itertools import chain, islice

import cv2
import numpy as np
import pytest
from restarts import kept_ids

from rtattn import Attention, Index
from rtattn.capture.files.video import open_video
from rtattn.saliency.fixation_network import WEIGHTS


@pytest.fixture
def score(data):
    suites = runpy.run_path(str(data.parent / "score.py"))["SUITES"]
    return lambda name, limit: suites[name](Attention, data, limit)


@pytest.fixture
def mean_score(data):
    """The mean over three gammas of a suite's video, since one early choice can move a single run by 0.05."""
    suites = runpy.run_path(str(data.parent / "score.py"))["SUITES"]

    def run(name, gamma):
        table = np.rint(255 * np.linspace(0, 1, 256) ** gamma).astype(np.uint8)

        class Graded(Attention):
            def update(self, image, t):
                return super().update(cv2.LUT(image, table), t)

        return suites[name](Graded, data, None)

    def mean(name):
        runs = [run(name, gamma) for gamma in (1, 0.85, 1.15)]
        return {key: np.mean([each[key] for each in runs]) for key in runs[0]}

    return mean


def foci(video, count, start=0):
    attention = Attention()
    for image, t in islice(open_video(video).frames(), start, count):
        yield image, attention.update(image, t).focus


def test_the_weights_are_small():
    assert WEIGHTS.stat().st_size < 200_000


@pytest.mark.long
def test_gaze(score):
    """The shipped weights were fitted on these photos, so the floors are above the targets for new ones."""
    scores = score("gaze", 60)
    assert scores["nss"] >= 2.6
    assert scores["sauc"] >= 0.83
    assert scores["viewers"] >= 0.42


@pytest.mark.long
def test_gaze_with_faces(score, face_model):
    scores = score("gaze", 60)
    assert scores["nss"] >= 2.6
    assert scores["viewers"] >= 0.47


@pytest.mark.long
def test_objects(score):
    scores = score("objects", None)
    assert scores["hit"] >= 0.85
    assert scores["iou"] >= 0.53


@pytest.mark.long
def test_objects_with_both_models(score, face_model, detector_model):
    scores = score("objects", 120)
    assert scores["hit"] >= 0.86
    assert scores["iou"] >= 0.58


@pytest.mark.long
@pytest.mark.parametrize(("models", "floors"), [(False, (0.66, 0.38, 0.4)), (True, (0.72, 0.45, 0.52))])
def test_scenes_that_the_outlines_were_not_fitted_on(data, tmp_path, request, models, floors):
    for name in ("face_model", "detector_model") * models:
        request.getfixturevalue(name)
    (tmp_path / "osie" / "images").mkdir(parents=True)
    (tmp_path / "osie" / "masks").symlink_to(data / "osie" / "masks")
    for photo in sorted((data / "osie" / "images").iterdir())[::5]:
        (tmp_path / "osie" / "images" / photo.name).symlink_to(photo)
    attention = Attention()
    scores = runpy.run_path(str(data.parent / "score.py"))["scenes"](lambda: attention, tmp_path, None)
    assert (np.array([scores["fresh"], scores["iou"], scores["whole"]]) >= floors).all(), scores


@pytest.mark.long
def test_video(mean_score):
    scores = mean_score("video")
    assert scores["iou"] >= 0.50 and scores["id_changes"] <= 3, scores
    assert scores["hit"] >= 0.85, scores


@pytest.mark.long
def test_walkers(mean_score, face_model, detector_model):
    scores = mean_score("walkers")
    assert min(scores["focus"], scores["found"]) >= 0.83
    assert scores["identity"] >= 0.72
    assert scores["objects"] <= 2.5


@pytest.mark.long
@pytest.mark.parametrize(("suite", "found", "identity"), [("crowds", 0.7, 0.57), ("desk", 0.5, 0.45)])
def test_ids_last(score, face_model, detector_model, suite, found, identity):
    scores = score(suite, None)
    assert scores["found"] >= found
    assert scores["identity"] >= identity


@pytest.mark.long
def test_weather_with_no_download(score):
    assert min(row["on"] for row in score("weather", None).values()) >= 0.78


@pytest.mark.long
def test_watched(score, face_model, detector_model):
    assert score("watched", None)["viewers"] >= 0.45


@pytest.mark.long
def test_room(score, face_model, detector_model):
    scores = score("room", 1)
    assert scores["same_id"] >= 0.8
    assert scores["same_shape"] >= 0.7
    assert scores["places"] >= 10
    assert scores["attending"] >= 0.6


@pytest.mark.long
def test_search(score):
    scores = score("search", 3)
    for task in ("colour", "colour_noisy", "orientation", "orientation_noisy"):
        assert max(scores[task][1:]) <= 0.5


@pytest.mark.long
def test_inhibition(score):
    scores = score("inhibition", 1)
    assert scores["on_disc"] >= 0.9
    assert scores["visited"] == 4
    assert scores["shifts"] >= 12
    assert scores["returns"] <= 0.05
    assert scores["ids"] <= 1.1


@pytest.mark.long
def test_the_focus_goes_from_walker_to_walker(data):
    seen = list(foci(data / "videos" / "vtest.avi", 250))
    empty_street = np.median([image for image, _ in seen[::12]], axis=0).astype(np.uint8)

    def on_a_walker(image, focus):
        x, y = int(focus.x), int(focus.y)
        near = cv2.absdiff(image, empty_street)[max(y - 12, 0) : y + 12, max(x - 12, 0) : x + 12]
        return (near.max(axis=2) > 40).mean() > 0.1 and focus.box[2] < 250

    walkers = [focus.id for image, focus in seen if on_a_walker(image, focus)]
    assert len(walkers) >= 0.8 * len(seen)
    assert len(set(walkers)) >= 6


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("cup.mp4", (0, 0, 0), (180, 255, 50)), ("box.mp4", (15, 140, 150), (30, 255, 255))],
)
def test_the_focus_is_on_the_thing_in_the_hand(data, name, low, high):
    """The cup is what is black, and the box what is yellow.

    The arm is an object too, and gets its turns. They hang on the first frame, so four are tried.
    """
    hits, on_skin = [], []
    for image, focus in chain(*(foci(data / "videos" / name, 200, start) for start in range(4))):
        coloured = cv2.morphologyEx(
            cv2.inRange(cv2.cvtColor(image, cv2.COLOR_BGR2HSV), low, high), cv2.MORPH_OPEN, np.ones((3, 3))
        )
        hits.append(
            cv2.pointPolygonTest(cv2.convexHull(cv2.findNonZero(coloured)), (focus.x, focus.y), True) > -5
        )
        hue, saturation, _ = cv2.cvtColor(image, cv2.COLOR_BGR2HSV)[int(focus.y), int(focus.x)]
        on_skin.append(hue < 20 and saturation > 70)
    assert np.mean(hits) >= 0.75 and np.mean(np.logical_or(hits, on_skin)) >= 0.85


def test_the_focus_is_on_the_face(data, face_model):
    hits = [
        50 < focus.x < 110 and 35 < focus.y < 90
        for _, focus in foci(data / "videos" / "carphone_pristine.mp4", 120)
    ]
    assert np.mean(hits) >= 0.7


@pytest.mark.long
def test_named_with_the_words_model(score, face_model, detector_model, words_model):
    scores = score("named", 50)
    assert scores["known"] >= 0.78
    assert scores["true"] >= 0.82


@pytest.mark.long
def test_search_finds_small_things_in_photos(data, detector_model, words_model):
    """`retrieved` takes minutes, so this asks of a few photos for a small thing that each alone shows."""
    with open(data / "named/things.csv", newline="") as table:
        things = [
            (name, kind, int(width) * int(height))
            for name, kind, _, _, width, height in list(csv.reader(table))[1:]
        ]
    names = sorted({name for name, _, _ in things})[:14]
    largest = defaultdict(dict)
    for name, kind, area in sorted(each for each in things if each[0] in names):
        largest[kind][name] = area
    small = {
        kind: name
        for kind, shown in largest.items()
        for name, area in shown.items()
        if len(shown) == 1 and area < 6000
    }
    with Index("index.db") as index:
        for name in names:
            index.add(data / "named/images" / name)
        first = [index.search(kind)[0].source.name == name for kind, name in small.items()]
    assert len(first) >= 5 and np.mean(first) >= 0.4


@pytest.mark.long
def test_asked(score, face_model, detector_model, words_model):
    scores = score("asked", 1)
    assert scores["found"] >= 0.65 and scores["misled"] <= 0.35
    assert scores["denied"] >= 0.5 and scores["seconds"] <= 10


@pytest.mark.long
def test_things_keep_their_ids_over_a_restart(data, face_model, detector_model):
    assert kept_ids(data, data / "rooms/images/balcony.jpg", "room.db") >= 0.85
