"""Whole things: outlines, carrying them between looks, and independence of the framing."""

import cv2
import numpy as np
import pytest
from scenes import BLUE, GREEN, RED, ground, noisy, on, play, thing_at, with_discs

from rtattn import Attention
from rtattn.compute.device import Cpu
from rtattn.core.images.resolution import shrink
from rtattn.core.records import WHOLE_FRAME, Features, Outline, Segments, Step
from rtattn.core.settings import load_settings
from rtattn.segmentation import figures, outlines
from rtattn.segmentation.stage import SegmentationStage
from rtattn.selection.grouping.movers import join_movers
from rtattn.selection.grouping.pooling import colour_groups
from rtattn.selection.grouping.things import group_things
from rtattn.selection.layers.layer import Layer, observations
from rtattn.selection.layers.layers import Layers
from rtattn.selection.layers.shape import shape_of


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


def disc_mask(centre, radius, shape=(480, 640)):
    return cv2.circle(np.zeros(shape, np.uint8), centre, radius, 1, cv2.FILLED) > 0


def test_the_weights_are_small():
    assert outlines.WEIGHTS.stat().st_size + figures.WEIGHTS.stat().st_size < 2_500_000


def test_a_sloppy_box_gives_the_outline_and_a_box_on_nothing_is_not_believed():
    star = np.zeros((480, 640), np.uint8)
    corners = np.resize([90, 45], 10) * np.exp(1j * np.arange(10) * np.pi / 5) + 200 + 200j
    cv2.fillPoly(star, [np.c_[corners.real, corners.imag].astype(np.int32)], 1)
    image = np.where(star[..., None], np.uint8(RED), ground())
    thing, nothing = outlines.Outliner().trace(
        image, [(120, 125, 300, 280), (420, 300, 560, 420)], [None] * 2
    )
    assert overlap(thing.mask > 127, outlines.cut_out(star * 255, thing.span) > 127) > 0.85
    assert thing.fit > 0.7
    assert nothing.fit < 0.2


def test_a_mask_is_smooth_at_the_size_of_a_large_frame():
    """Blocks of the grid would be 12 pixels wide here."""
    image = with_discs(ground(width=1920, height=1440), [((900, 700), RED)], 150)
    mask = Attention().scan(image).path[0].mask()
    contour = max(cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=len)
    assert np.hypot(*(contour[:, 0] - (900, 700)).T).std() < 2.5
    assert overlap(mask, disc_mask((900, 700), 150, mask.shape)) > 0.9


def test_neighbours_that_touch_are_two_things():
    image = with_discs(ground(), [((270, 240), RED), ((368, 240), BLUE)], 50)
    first, second = sorted(Attention().scan(image, 2).path, key=lambda thing: thing.x)
    assert overlap(first.mask(), disc_mask((270, 240), 50)) > 0.8
    assert overlap(second.mask(), disc_mask((368, 240), 50)) > 0.8


@pytest.mark.parametrize("left", [0, 250, 500])
def test_a_thing_is_the_same_in_the_middle_and_against_the_border(left):
    world = cv2.rectangle(ground(width=1200), (500, 150), (640, 330), BLUE, cv2.FILLED)
    truth = np.zeros(world.shape[:2], bool)
    truth[150:331, 500:641] = True
    view = np.s_[:, left : left + 640]
    assert overlap(Attention().scan(world[view]).path[0].mask(), truth[view]) > 0.85


def outline(left, top, side, kind=None, score=0.9):
    """A square on a grid of 160x120."""
    span = (left / 160, top / 120, (left + side) / 160, (top + side) / 120)
    return Outline(span, np.full((64, 64), 255, np.uint8), score, kind)


def step_by(dx):
    pixels = np.indices((120, 160), np.float32)[::-1].transpose(1, 2, 0)
    return Step(0.1, np.ascontiguousarray(pixels - np.float32((dx, 0))), np.eye(2, 3))


def test_a_shape_follows_its_colours_where_the_flow_falls_short_and_knows_when_they_are_gone():
    def picture(x):
        patch = cv2.resize(np.random.default_rng(0).integers(150, 256, (4, 4, 3), np.uint8), (20, 20))
        return cv2.warpAffine(patch, np.array([[1, 0, x], [0, 1, 50.0]]), (160, 120))

    shape = shape_of(outline(30, 50, 20), picture(30))
    for x in 30 + 1.3 * np.arange(1, 11):
        shape.follow(picture(x), step_by(0.4))
    assert (shape.x, shape.y) == pytest.approx((43, 50), abs=0.4)
    shape.follow(picture(120), step_by(0))
    assert shape.similarity < 0.1


def test_the_detector_names_a_figure_and_its_outline_stands_until_it_misses_the_thing():
    lab, layers = np.zeros((120, 160, 3), np.uint8), Layers()
    layers.take_figures(observations([outline(30, 30, 20), outline(100, 30, 20)], lab), 0)
    figure, other = layers.layers
    layers.take_detections(observations([outline(30, 30, 26, "cup")], lab), 0.1, WHOLE_FRAME, lab)
    layers.take_figures(observations([outline(30, 30, 20), outline(44, 44, 10)], lab), 0.2)
    assert set(layers.layers) == {figure, other}
    assert (figure.kind, figure.shape.area, other.kind) == ("cup", 26 * 26, None)
    for t in (0.4, 0.6, 0.8):
        layers.take_detections([], t, WHOLE_FRAME, lab)
        layers.take_figures([], t)
    assert layers.layers == []


def test_a_doubtful_box_only_names_a_sure_figure():
    lab, layers = np.zeros((120, 160, 3), np.uint8), Layers()
    layers.take_figures(observations([outline(30, 30, 20)], lab), 0)
    layers.take_detections(observations([outline(30, 30, 28, "cup", 0.3)], lab), 0, WHOLE_FRAME, lab)
    assert [(layer.kind, layer.shape.area) for layer in layers.layers] == [("cup", 400)]


def test_one_wrong_kind_does_not_rename_a_thing():
    lab, layers, kinds = np.zeros((120, 160, 3), np.uint8), Layers(), []
    for t, kind in enumerate(["cup", "cup", "cup", "vase", "cup", "vase", "vase"]):
        layers.take_detections(observations([outline(30, 30, 20, kind)], lab), t, WHOLE_FRAME, lab)
        kinds += [layer.kind for layer in layers.layers]
    assert kinds[:5] == ["cup"] * 5
    assert kinds[6:] == ["vase"]


def test_the_figure_network_looks_seldom_at_a_still_scene_and_at_once_after_a_cut():
    stage, wall = SegmentationStage(load_settings(), Cpu()), ground()

    def draw(t):
        if t >= 4.1:
            return 255 - wall // 2
        return with_discs(wall, [((100 + 100 * max(t - 3, 0), 240), RED)])

    results = [stage.update(shrink(noisy(draw(index / 30), index), index / 30)) for index in range(126)]
    assert [index for index, found in enumerate(results) if found.figures is not None] == [0, 123]
    later = [index - 1 for index, found in enumerate(results) if found.late_figures is not None]
    assert later == [30, 60, 90, 102, 114]


def test_an_outline_stays_on_a_moving_thing_between_looks():
    def place(t):
        return round(100 + 200 * t), 240

    wall = ground()
    views = play(Attention(), lambda t: with_discs(wall, [(place(t), GREEN), ((320, 100), RED)], 40), 1)
    for t, view in views:
        assert overlap(thing_at(view, place(t), 40).mask(), disc_mask(place(t), 40)) > 0.8


def test_what_moves_is_a_thing_though_it_looks_like_its_ground():
    wall, skin = ground(depth=25), ground(1, depth=25)[:90, :90]

    def draw(t):
        image, left = wall.copy(), round(150 + 150 * t)
        image[200:290, left : left + 90] = skin
        return image

    views = play(Attention(), draw, 1.5)[15:]
    assert np.mean([on(view.objects[0], (195 + 150 * t, 245), 60) for t, view in views]) > 0.9


def test_the_fixation_point_is_not_in_a_gap_that_the_outline_spans():
    lab = np.full((120, 160, 3), 128, np.uint8)
    lab[30:70, 30:40, 0] = lab[30:70, 60:70, 0] = 20
    pair = Layer(shape_of(outline(30, 30, 40), lab), 0.9)
    features, segments = Features({}, None, None, np.zeros((0, 6)), False), Segments(colour_groups(lab), lab)
    grouping = group_things([pair], {}, np.full((120, 160), 0.2, np.float32), {}, features, segments)
    assert lab[..., 0].flat[grouping.point_scores.argmax()] == 20


@pytest.mark.parametrize(("velocity", "joined"), [((0.0, 0.0), False), ((40.0, 0.0), True)])
def test_a_mover_takes_in_a_doubtful_figure_only_if_that_moves_too(velocity, joined):
    figure = Layer(shape_of(outline(30, 30, 20), np.zeros((120, 160, 3), np.uint8)), 0.3)
    figure.kalman.velocity = velocity
    labels, movers = np.zeros((120, 160), np.int32), np.zeros((120, 160), np.uint8)
    labels[30:50, 30:50], movers[30:80, 38:50] = 1, 1
    join_movers(labels, movers, {1: figure})
    assert labels[70, 45] > 0
    assert (labels[40, 32] == labels[70, 45]) == joined


def test_a_shadow_gains_by_an_onset_but_not_by_the_motion_of_what_casts_it():
    lab, moving = np.full((120, 160, 3), 128, np.uint8), np.zeros((120, 160), np.float32)
    lab[30:50, 30:50, 0], lab[50:80, 30:50, 0], moving[30:80, 30:50] = 240, 40, 1
    walker = Layer(shape_of(outline(30, 30, 20), lab), 0.9)
    features, segments = (
        Features({}, None, moving, np.zeros((0, 6)), False),
        Segments(colour_groups(lab), lab),
    )

    def gains(**weighted):
        grouping = group_things([walker], {}, sum(weighted.values()), weighted, features, segments)
        return [grouping.gains[grouping.labels[row, 40]] for row in (40, 70)]

    (thing, shadow), (raised_thing, raised_shadow) = gains(form=moving), gains(motion=moving)
    assert raised_thing > 2 * thing > shadow == raised_shadow
    onset = cv2.circle(np.zeros_like(moving), (40, 70), 4, 4.0, cv2.FILLED)
    assert gains(motion=moving, onset=onset)[1] > 2 * shadow


@pytest.mark.parametrize(("top", "cut"), [(0, True), (1, True), (3, False)])
def test_an_outline_that_stops_just_short_of_the_edge_counts_as_cut(top, cut):
    assert shape_of(outline(30, top, 20), np.zeros((120, 160, 3), np.uint8)).was_truncated == cut
