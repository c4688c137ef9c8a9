"""Each program in examples/, run as its docstring says."""

import csv
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from paths import ROOT
from runs import PATIENCE, eventually, read_events, running, write_video
from scenes import BLUE, RED, ground, with_discs

pytestmark = pytest.mark.long

EXAMPLES = ROOT / "examples"
DISCS = [((160, 120), RED), ((480, 360), BLUE)]
# The pan and tilt of each toy in the generated room, and how far it sways, in degrees.
ROOM_TOYS = {(8, 9): (14, 2), (-24, -10): (0, 0), (-60, 4): (0, 0), (34, -8): (0, 0), (60, 2): (3, 8)}


def example(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)


def places(text):
    return np.array(re.findall(r"at (\d+), (\d+)", text), int)


def disc_video(path):
    return write_video(path, [with_discs(ground(), DISCS)] * 45)


def test_webcam_loop_visits_both_discs_of_a_video():
    result = example("webcam_loop.py", disc_video("discs.avi"), "--headless")
    assert result.returncode == 0, result.stderr
    assert sorted(places(result.stdout)[:2].tolist()) == pytest.approx(
        np.array([(160, 120), (480, 360)]), abs=28
    )


def test_webcam_loop_outlines_what_a_camera_shows_until_q(monkeypatch):
    opened, shown, video = [], [], cv2.VideoCapture(disc_video("discs.avi"))
    monkeypatch.setattr(cv2, "VideoCapture", lambda source: opened.append(source) or video)
    monkeypatch.setattr(cv2, "imshow", lambda _, frame: shown.append(frame))
    monkeypatch.setattr(cv2, "waitKey", lambda _: ord("q") if len(shown) == 10 else -1)
    monkeypatch.setattr(sys, "argv", ["webcam_loop.py"])
    runpy.run_path(str(EXAMPLES / "webcam_loop.py"), run_name="__main__")
    assert (opened, len(shown)) == ([0], 10)
    outline = np.argwhere((shown[-1] == (0, 255, 0)).all(axis=2))[:, ::-1]
    radii = [np.linalg.norm(outline - centre, axis=1).mean() for centre, _ in DISCS]
    assert min(radii) == pytest.approx(28, abs=5)


def test_own_detector_names_two_balls_and_the_third_is_still_found():
    result = example("own_detector.py")
    assert result.returncode == 0, result.stderr
    found = {line.partition(" at ")[0]: places(line)[0] for line in result.stdout.splitlines()}
    assert next(iter(found)) == "blue thing"
    for kind, centre in {
        "blue thing": (320, 350),
        "red thing": (160, 140),
        "something else": (480, 160),
    }.items():
        assert np.linalg.norm(found[kind] - centre) < 45


def test_own_head_is_driven_to_what_is_attended():
    driver = f"head.driver={EXAMPLES / 'own_head.py'}:LoggingHead"

    def arrived():
        aims = [np.degrees(event["aim"]) for event in read_events("shifts.jsonl")]
        rows = Path("log.csv").read_text().splitlines()[1:-1] if aims else []
        setpoints = np.array([row.split(",") for row in rows], float).reshape(-1, 2)
        return any(abs(aim[0]) > 15 and (abs(setpoints - aim).max(axis=1) < 2).any() for aim in aims)

    with running("room", "--set", driver, "--set", "head.port=log.csv", "--events", "shifts.jsonl") as run:
        eventually(lambda: arrived() or run.poll() is not None)
        assert run.poll() is None
    assert Path("log.csv").read_text().startswith("pan_deg,tilt_deg\n")


def test_look_at_the_cup_finds_a_toy_and_says_that_there_is_no_cup(detector_model):
    with running("--config", ROOT / "launch/robot-head.toml"):
        kite = example("look_at_the_cup.py", "kite")
        cup = example("look_at_the_cup.py")
        unknown = example("look_at_the_cup.py", "cupp")
    assert kite.returncode == 0, kite
    aim = np.array(re.search(r"kite, at pan (\S+) and tilt (\S+)", kite.stdout).groups(), float)
    assert any((abs(aim - place) <= np.add(sway, 4)).all() for place, sway in ROOM_TOYS.items())
    assert (cup.returncode, cup.stdout) == (1, "There is no cup in the room.\n")
    assert unknown.returncode == 1 and "cupp" in unknown.stderr and "Traceback" not in unknown.stderr


def test_archive_to_table_has_a_row_for_each_disc_despite_a_broken_file():
    Path("videos/monday").mkdir(parents=True)
    shutil.move(disc_video("discs.avi"), "videos/monday")
    cv2.imwrite("videos/disc.png", with_discs(ground(), DISCS[:1]))
    Path("videos/broken.mp4").write_text("no video")
    result = example("archive_to_table.py", "videos", "results")
    assert result.returncode == 1 and "broken.mp4" in result.stderr
    rows = list(csv.DictReader(Path("results/objects.csv").read_text().splitlines()))
    assert {row["file"] for row in rows} == {"disc.png", "monday/discs.avi"}
    video = [row for row in rows if row["file"] == "monday/discs.avi"]
    assert len(video) == 2
    assert sum(int(row["visits"]) for row in video) == len(
        read_events("results/monday/discs.avi.events.jsonl")
    )
    assert 0 <= float(video[0]["first_s"]) < float(video[1]["first_s"]) < 1.5
