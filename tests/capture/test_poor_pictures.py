from pathlib import Path

import cv2
import numpy as np
import pytest
from conftest import long
from nuisances import NUISANCES, VIEW, WORLD
from runs import check_against_attention
from scenes import BLUE, RED, YELLOW, ground, noisy, on, play, thing_at, with_discs

from rtattn import Attention
from rtattn.capture.restoration.restorer import Restorer, restore_still
from rtattn.compute.device import Cpu
from rtattn.core.images.resolution import shrink
from rtattn.core.settings import load_settings
from rtattn.saliency.stage import SaliencyStage

ROOM = with_discs(ground(depth=12), [((160, 150), RED), ((470, 330), BLUE), ((420, 110), YELLOW)])
NIGHT = cv2.convertScaleAbs(ROOM, alpha=0.25)


def restored(draw, frames, fps=30):
    """(what selection is told, the picture, the frame as it was) for each frame."""
    restorer, results = Restorer(), []
    for t in (index / fps for index in range(frames)):
        frame = shrink(image := draw(t), t)
        results.append((*restorer.update(frame, image), frame))
    return results


def stirrings(draw, frames, fps=30):
    """The peak of the motion and onset channels in each frame."""
    stage = SaliencyStage(load_settings(), Cpu())
    channels = [stage.update(picture).channels for _, picture, _ in restored(draw, frames, fps)]
    return np.array([max(each["motion"].max(), each["onset"].max()) for each in channels])


def lit(image, gain):
    return cv2.multiply(
        image,
        cv2.resize(np.dstack([np.atleast_2d(gain)] * 3).astype(np.float32), (640, 480)),
        dtype=cv2.CV_8U,
    )


def bands(t, depth, count, rate, wave=np.sin):
    return 1 + depth * wave(2 * np.pi * (np.linspace(0, count, 480)[:, None] + rate * t))


def described(things, x=0, y=0):
    return [
        (
            thing.id,
            round(thing.x + x, 2),
            round(thing.y + y, 2),
            (thing.box[0] + x, thing.box[1] + y, *thing.box[2:]),
        )
        for thing in things
    ]


def ids_and_shifts(views):
    return len({thing.id for _, view in views for thing in view.objects}), sum(
        view.shifted for _, view in views
    )


def walking(t):
    return with_discs(ROOM, [((100 + 150 * t, 330), (250, 250, 250))])


@pytest.mark.parametrize("draw", [walking, *map(NUISANCES.get, ("pan", "slow pan", "roll and zoom"))])
def test_a_clean_picture_passes_untouched(draw):
    for info, picture, frame in restored(lambda t: noisy(draw(t), round(30 * t)), 10):
        assert picture.image is frame.image and not (info.inset or info.repeat or info.dark)


FLICKERS = {
    "faint": lambda t: lit(VIEW, bands(t, 0.04, 3, 2)),
    "deep": lambda t: lit(VIEW, bands(t, 0.25, 2, 5)),
    "fine": lambda t: lit(VIEW, bands(t, 0.1, 14, 9)),
    "half a band": lambda t: lit(VIEW, bands(t, 0.15, 0.5, 4)),
    "hard and slow": lambda t: lit(VIEW, bands(t, 0.1, 4, 0.7, lambda phase: np.tanh(8 * np.sin(phase)))),
    "upright": lambda t: lit(VIEW, bands(t, 0.12, 3, 3).T),
    "whole": lambda t: lit(VIEW, 1 + 0.2 * np.sin(40 * t)),
}


@pytest.mark.parametrize("kind", FLICKERS)
def test_flicker_is_not_motion(kind):
    assert stirrings(lambda t: noisy(FLICKERS[kind](t), round(30 * t)), 6).max() < 0.2


def test_flicker_is_taken_out_while_the_camera_pans():
    def draw(t):
        return lit(WORLD[:, round(120 * t) : round(120 * t) + 640], bands(t, 0.12, 3, 3))

    before, after = (picture.image.astype(float) for _, picture, _ in restored(draw, 14)[-2:])
    assert np.abs((after[:, :-2] / before[:, 2:]).mean(axis=(1, 2)) - 1).max() < 0.015  # untreated, 0.075


@pytest.mark.long
def test_what_moves_wins_under_flicker():
    views = play(Attention(), lambda t: lit(walking(t), bands(t, 0.12, 3, 2)), 0.5)
    assert all(on(view.objects[0], (100 + 150 * t, 330)) for t, view in views[8:])


def raining(image, t, level=200, drops=20):
    image = image.copy()
    for x, y in np.random.default_rng(round(30 * t)).integers(0, (640, 440), (drops, 2)).tolist():
        cv2.line(image, (x, y), (x + 10, y + 40), (level,) * 3, 3, cv2.LINE_AA)
    return image


@pytest.mark.parametrize(("scene", "level", "drops"), [(NIGHT, 200, 20), (NIGHT, 200, 1), (ROOM, 10, 5)])
def test_streaks_of_one_frame_are_wiped(scene, level, drops):
    clean = shrink(scene, 0).image
    for _, picture, frame in restored(lambda t: raining(scene, t, level, drops), 12)[6:]:
        assert cv2.norm(picture.image, clean, cv2.NORM_L1) < 0.1 * cv2.norm(frame.image, clean, cv2.NORM_L1)


def test_a_lone_streak_is_taken_back_on_the_next_frame():
    peaks = stirrings(
        lambda t: cv2.line(VIEW.copy(), (300, 200), (320, 250), (255,) * 3, 5) if t == 0.2 else VIEW,
        5,
        fps=10,
    )
    assert peaks[3:].max() < 0.1 and peaks[2] > 0.5


def test_an_onset_in_the_rain_is_seen_on_its_own_frame():
    lamp = with_discs(NIGHT, [((300, 300), (200, 200, 200))])
    peaks = stirrings(lambda t: raining(lamp if t > 0.99 else NIGHT, t, drops=5), 11, fps=10)
    assert peaks[9] < 0.5 < peaks[10]


def test_noise_is_averaged_away_and_what_moves_leaves_no_trail():
    def draw(t):
        return with_discs(NIGHT, [((100 + 300 * t, 330), (90, 90, 90))])

    _, picture, frame = restored(lambda t: noisy(draw(t), round(30 * t), 12), 16)[-1]
    errors = [cv2.absdiff(each.image, shrink(draw(0.5), 0).image) for each in (picture, frame)]
    assert errors[0].mean() < 0.4 * errors[1].mean()
    assert errors[0][155:175, 85:110].mean() < errors[1].mean()


@pytest.mark.long
def test_noise_in_a_dark_room_adds_no_ids_or_shifts():
    clean = play(Attention(), lambda t: NIGHT, 3)
    spoilt = play(Attention(), lambda t: noisy(NIGHT, round(30 * t) + 500, 14), 3)
    assert clean[-1][1].focus and spoilt[-1][1].focus
    assert np.less_equal(ids_and_shifts(spoilt), np.add(ids_and_shifts(clean), (2, 1))).all()


def boxed(image, top=0, bottom=0, left=0, right=0, black=0):
    return cv2.copyMakeBorder(image, top, bottom, left, right, cv2.BORDER_CONSTANT, value=(black,) * 3)


def compressed(image):
    grainy = cv2.add(image, np.random.default_rng(0).integers(-3, 4, image.shape, np.int16), dtype=cv2.CV_8U)
    return cv2.imdecode(cv2.imencode(".jpg", grainy, [cv2.IMWRITE_JPEG_QUALITY, 60])[1], cv2.IMREAD_COLOR)


def fisheye(image):
    image = boxed(image[:, 80:560], left=80, right=80)
    return cv2.copyTo(image, cv2.circle(np.zeros((480, 640), np.uint8), (320, 240), 236, 255, cv2.FILLED))


def inset_of(image):
    return restore_still(shrink(image, 0), image)[0].inset


@pytest.mark.parametrize(
    "bars", [(0, 0, 107, 107), (61, 62, 0, 0), (0, 0, 500, 500), (0, 30, 0, 0), (40, 40, 50, 50)]
)
@pytest.mark.parametrize("picture", ["day", "night", "compressed"])
def test_bars_are_found_to_the_pixel(bars, picture):
    image = boxed(NIGHT if picture == "night" else ROOM, *bars, black=16 * (picture == "compressed"))
    found = inset_of(compressed(image) if picture == "compressed" else image)
    assert found == (bars[2], bars[0], 640, 480, None)


DARK = {
    "black": 0 * ROOM,
    "a dark room": cv2.convertScaleAbs(ROOM, alpha=0.1),
    "discs": with_discs(0 * ROOM, [((x, y), RED) for x in range(60, 600, 58) for y in (100, 240, 380)]),
    "a large disc": with_discs(0 * ROOM, [((320, 240), RED)], 220),
    "a card": boxed(ROOM[:200, :300], 140, 140, 170, 170),
    "a plain post": boxed(np.full((480, 200, 3), 200, np.uint8), left=220, right=220),
    "a night sky": boxed(ROOM[:300], top=180),
    "a torch's beam": lit(ROOM, np.outer(*[np.hanning(64) ** 2] * 2)),
}


@pytest.mark.parametrize("kind", DARK)
def test_what_is_merely_dark_is_not_cropped(kind):
    assert inset_of(DARK[kind]) is None


def test_bars_give_the_result_of_the_cropped_picture():
    plain, barred = Attention(), Attention()
    plain.ignore((380, 70, 80, 80))
    barred.ignore((487, 70, 80, 80))
    for t in np.arange(6) / 10:
        expected, view = plain.update(walking(t), t), barred.update(boxed(walking(t), left=107, right=107), t)
        assert described(view.objects) == described(expected.objects, x=107) != []
        assert view.focus.id == expected.focus.id
    mask, expected_mask = (
        view.focus.mask(),
        boxed(expected.focus.mask().view(np.uint8), left=107, right=107) > 0,
    )
    assert (mask & expected_mask).sum() > 0.9 * (mask | expected_mask).sum()
    assert view.saliency.shape[1] / view.saliency.shape[0] == pytest.approx(854 / 480, abs=0.01)
    path = barred.scan(boxed(ROOM, left=107, right=107)).path
    assert described(path) == described(plain.scan(ROOM).path, x=107) != []


def test_a_detector_and_a_channel_of_ones_own_still_get_the_whole_frame():
    def detector(image):
        assert image.shape[:2] == (480, 854)
        return [(547, 300, 60, 60, 0.9, "ball")]

    def channel(image):
        return cv2.circle(np.zeros((480, 854), np.float32), (267, 150), 30, 1, cv2.FILLED)

    attention = Attention(detector=detector)
    attention.add_channel("mine", channel, 20)
    path = attention.scan(boxed(ROOM, left=107, right=107)).path
    assert on(path[0], (267, 150)) and path[0].why == "mine"
    assert [on(thing, (577, 330)) for thing in path if thing.kind == "ball"] == [True]


def test_what_enters_a_bar_undoes_the_crop():
    barred = boxed(ROOM[:, 80:560], left=80, right=80)
    views = play(Attention(), lambda t: with_discs(barred, [((40, 240), RED)] * (t > 0.1)), 0.2)
    assert thing_at(views[-1][1], (40, 240))


def test_bars_are_found_after_a_black_start_and_do_not_come_and_go_with_subtitles():
    def draw(t):
        return with_discs(boxed(ROOM, 80, 80), [((320, 600), YELLOW)] * (t >= 2 and t % 4 < 3)) * (t >= 1)

    assert [info.inset is not None for info, _, _ in restored(draw, 12, fps=1)] == [False, True] + [
        False
    ] * 10


def test_a_fisheyes_corners_draw_no_attention():
    image = compressed(fisheye(with_discs(ground(depth=12), [((250, 200), RED), ((400, 330), BLUE)])))
    assert inset_of(image).circle == pytest.approx((320, 240, 236), abs=3)
    attention = Attention()
    for things in (attention.update(image, 0).objects, attention.scan(image).path):
        assert all(any(on(thing, place) for thing in things[:2]) for place in ((250, 200), (400, 330)))
        assert all(
            np.hypot(thing.x - 320, thing.y - 240) < 236 and max(thing.box[2:]) < 200 for thing in things
        )


@pytest.mark.long
def test_repeated_frames_give_the_result_of_the_true_rate():
    def draw(index):
        return noisy(walking(max(index - 4, 0) / 10), index)

    true, padded = Attention(), Attention()
    for index in range(12):
        expected = true.update(draw(index), index / 10)
        views = [padded.update(draw(index), index / 10 + late / 30) for late in range(3)]
        if index > 6:
            assert all(described(view.objects) == described(views[0].objects) for view in views)
            mover, truly = (thing_at(view, (100 + 15 * (index - 4), 330)) for view in (views[0], expected))
            assert mover.why == truly.why == "motion"
            assert mover.box == pytest.approx(truly.box, abs=8)


def test_a_scene_that_stands_still_is_no_run_of_repeats():
    results = restored(lambda t: walking(min(int(t * 10 + 1e-6) / 10, 0.5)), 30)
    assert [info.repeat for info, _, _ in results[6:12]] == [False, True, True] * 2
    assert not any(info.repeat for info, _, _ in results[23:])


@pytest.mark.parametrize("left", [long(0.3), long(0.1), 0.0])
def test_a_light_switched_off_and_on_costs_no_ids_and_adds_no_shifts(left):
    steady = play(Attention(), lambda t: ROOM, 5, fps=3)
    switched = play(Attention(), lambda t: lit(ROOM, left if 0.9 < t < 4 else 1), 5, fps=3)
    for place in ((160, 150), (470, 330), (420, 110)):
        assert thing_at(switched[-1][1], place).id == thing_at(switched[2][1], place).id
    assert np.less_equal(ids_and_shifts(switched), ids_and_shifts(steady)).all()


def test_a_dimmed_picture_keeps_its_brightness_without_its_noise():
    picture = restored(lambda t: noisy(lit(ROOM, 0.15 if t else 1), round(10 * t)), 16, fps=10)[-1][1]
    assert cv2.absdiff(picture.image, shrink(ROOM, 0).image).mean() < 4  # lifted alone, the noise is 5.5


@pytest.mark.long
def test_a_file_run_of_a_poor_picture_gives_the_shifts_of_attention():
    video = cv2.VideoWriter("poor.avi", cv2.VideoWriter.fourcc(*"MJPG"), 30, (854, 480))
    for index in range(120):
        t = index // 3 / 10
        image = lit(raining(walking(t / 2), t, drops=5), bands(t, 0.1, 3, 2) * (not 2 < t < 2.5))
        video.write(boxed(image, left=107, right=107))
    video.release()
    assert check_against_attention(Path("poor.avi"))["width"] == 854
