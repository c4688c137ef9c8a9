"""Things that are held, their holders, and the parts of both."""

from itertools import islice

import cv2
import numpy as np
import pytest
from tracks import Scene, outline, picture

from rtattn import Attention
from rtattn.capture.files.video import open_video
from rtattn.saliency import face_table
from rtattn.selection.people import loose_heads
from rtattn.tracking.observation import Source
from rtattn.tracking.track import State

FIGURE, DETECTOR, PROBE = Source.FIGURE, Source.DETECTOR, Source.PROBE


def views(video, start=0):
    attention = Attention()
    frames = islice(open_video(video).frames(), start, None)
    return ((image, attention.update(image, t)) for image, t in frames)


@pytest.mark.parametrize(("colour", "objects"), [((200, 128, 128), 1), ((90, 200, 60), 2)])
def test_a_piece_of_a_sure_thing_is_an_object_only_in_another_colour(colour, objects):
    lab = picture()
    lab[30:70, 30:70] = (200, 128, 128)
    lab[32:46, 32:46] = colour
    scene = Scene(lab)
    scene.look(FIGURE, outline(30, 30, 40))
    scene.look(DETECTOR, outline(30, 30, 40, "cup"))
    assert (
        len(scene.look(DETECTOR, outline(30, 30, 40, "cup"), outline(32, 32, 14, "remote", look=1)))
        == objects
    )


@pytest.mark.parametrize(("face_at", "heads"), [((50, 37), 1), ((50, 65), 0)])
def test_a_mask_on_a_person_is_their_head_if_it_holds_a_face(face_at, heads):
    lab = picture((30, 30, 44, 0))
    lab[30:44, 43:57] = (90, 200, 60)
    scene = Scene(lab)
    scene.look(DETECTOR, outline(30, 30, 44, "person"))
    assert len(scene.look(PROBE, outline(43, 30, 14, look=1))) == 2
    faces = np.zeros((1, 6), np.float32)
    faces[0, face_table.BOX] = (*face_at, 8, 8)
    assert len(loose_heads(scene.tracker.tracks, faces)) == heads


@pytest.mark.parametrize(("thing", "state"), [([(100, 50, 20, 1)], State.VISIBLE), ([], State.OCCLUDED)])
def test_a_mask_that_nothing_confirms_lasts_only_where_it_stands_out(thing, state):
    scene = Scene(picture(*thing))
    (track,) = scene.look(DETECTOR, outline(100, 50, 20, "cup"))
    for _ in range(30):
        scene.advance()
        scene.look(FIGURE)
    assert track.state is state


@pytest.mark.long
def test_the_cup_is_mostly_an_object_apart_from_the_arm(data, face_model, detector_model):
    """The cup is what is black."""
    cups = []
    for image, view in views(data / "videos" / "cup.mp4"):
        black = cv2.inRange(cv2.cvtColor(image, cv2.COLOR_BGR2HSV), (0, 0, 0), (180, 255, 80)) > 0
        masks = [thing.mask() for thing in view.objects]
        fits = [(mask & black).sum() / (mask | black).sum() for mask in masks]
        best = view.objects[np.argmax(fits)]
        cups.append(best.id if max(fits) > 0.4 and best.kind != "person" else None)
    assert cups.count(None) < 0.1 * len(cups)
    assert len(set(cups) - {None}) == 1


@pytest.mark.long
@pytest.mark.parametrize("start", [0, 3])
def test_no_mask_takes_in_the_wall_beside_an_arm(data, face_model, detector_model, start):
    """The arm covers up to an eighth of the picture, and the plant a quarter. The wall is on their right."""
    shares, walls = [], []
    for _, view in views(data / "desk" / "coke.mp4", start):
        masks = [thing.mask() for thing in view.objects]
        shares.append(max(mask.mean() for mask in masks))
        walls.append(max(mask[300:460, 540:630].mean() for mask in masks))
    assert max(shares) < 0.33 and np.mean(np.array(walls) > 0.5) < 0.05


@pytest.mark.parametrize(("kind", "fit", "objects"), [(None, 0.75, 0), (None, 0.85, 1), ("person", 0.75, 1)])
def test_a_large_mask_is_a_thing_only_with_a_kind_or_a_sure_outline(kind, fit, objects):
    scene = Scene(picture((30, 20, 80, 0)))
    assert len(scene.look(DETECTOR if kind else FIGURE, outline(30, 20, 80, kind, fit=fit))) == objects


def test_a_doubtful_outline_confirms_a_large_thing_that_is_known():
    scene = Scene(picture((30, 20, 80, 0)))
    (track,) = scene.look(FIGURE, outline(30, 20, 80))
    for _ in range(6):
        scene.advance()
        assert scene.look(FIGURE, outline(30, 20, 80, fit=0.75)) == [track]
    assert not track.misses


@pytest.mark.parametrize(("colour", "objects"), [((200, 128, 128), 1), ((90, 200, 60), 2)])
def test_a_probe_finds_a_thing_on_a_thing_only_in_another_colour(colour, objects):
    lab = picture()
    lab[30:70, 30:70] = (200, 128, 128)
    lab[30:46, 32:48] = colour
    scene = Scene(lab)
    scene.look(FIGURE, outline(30, 30, 40, fit=0.85))
    assert len(scene.look(PROBE, outline(32, 30, 14, look=1))) == objects


@pytest.mark.parametrize(("side", "keeps_id"), [(22, True), (10, False)])
def test_a_whole_figure_takes_the_id_of_a_large_part_that_was_outlined_before(side, keeps_id):
    scene = Scene(picture((30, 30, 44, 0)))
    (part,) = scene.look(FIGURE, outline(30, 30, side, look=1))
    scene.advance()
    (whole,) = scene.look(FIGURE, outline(30, 30, 44))
    assert whole.mask.size() > 40
    assert (whole.id == part.id) == keeps_id


@pytest.mark.parametrize(("motion", "misses"), [(1, 0), (0, 1)])
def test_a_moving_thing_is_not_missed_when_only_its_part_is_outlined(motion, misses):
    scene = Scene(picture((30, 30, 44, 0)))
    (whole,) = scene.look(FIGURE, outline(30, 30, 44))
    scene.advance(moving=np.full((120, 160), motion, np.float32))
    scene.look(FIGURE, outline(30, 30, 22, look=1))
    assert whole.misses == misses and whole.mask.size() > 40


def test_a_probe_that_outlines_half_of_a_plain_thing_leaves_its_mask_whole():
    lab = picture()
    lab[30:70, 30:70] = (200, 128, 128)
    scene = Scene(lab)
    (whole,) = scene.look(FIGURE, outline(30, 30, 40))
    assert scene.look(PROBE, outline(35, 35, 29)) == [whole] and whole.mask.size() > 38
