"""The benchmark's comparison with a detector and a tracker."""

import itertools
import re
from importlib.util import find_spec
from pathlib import Path

import pytest
from conftest import need
from crowd_measures import measures, read_truth
from runs import write_video

from rtattn.capture.files.video import open_video

LEFT, RIGHT, CAR = (0, 0, 10, 20), (50, 0, 10, 20), (100, 0, 40, 20)


def test_the_measures_count_swaps_misses_and_strays():
    rows = [f"{frame},{person},{x},0,10,20" for frame in range(5) for person, x in ((7, 0), (8, 50))]
    Path("truth.csv").write_text("\n".join(["frame,person,x,y,width,height", *rows]))
    reports = [
        {1: LEFT, 2: RIGHT},
        {1: LEFT, 2: RIGHT, 3: CAR},
        {1: (0, 0, 10, 10), 2: (54, 0, 10, 20)},  # overlaps of 0.5 and 0.43
        {2: LEFT, 1: RIGHT},  # swapped
        {1: (1, 0, 10, 20), 4: LEFT},  # the closer box takes the person
    ]
    assert measures(read_truth("truth.csv"), reports) == {"found": 0.8, "identity": 0.5, "objects": 1.1}


def test_one_box_around_two_people_finds_only_one():
    truth = {0: {"a": LEFT, "b": (2, 0, 10, 20)}}
    assert measures(truth, [{1: (0, 0, 12, 20)}]) == {"found": 0.5, "identity": 0.5, "objects": 0.5}


@pytest.mark.long
def test_the_peer_finds_walkers_by_detecting_in_every_frame(data, detector_model, capsys):
    need(find_spec("trackers"), "the ci extra")
    from tracking_peer import compare_with_peer

    frames = itertools.islice(open_video(data / "videos" / "vtest.avi").frames(), 20)
    write_video("start.avi", (image for image, _ in frames))
    compare_with_peer(Path("start.avi"), detector_model, data / "walkers" / "vtest.csv")
    said = capsys.readouterr().out
    assert float(re.search(r"peer: found ([\d.]+), .* 20 detector runs in 20 frames", said)[1]) > 0.7
    assert 0 < float(re.search(r"([\d.]+) of the detector runs", said)[1]) < 1
