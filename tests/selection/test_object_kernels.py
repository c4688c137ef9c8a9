"""Segmentation and selection kernels against plain statements of what they compute."""

import itertools

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rtattn.compute.device import Cpu
from rtattn.core.records import Groups
from rtattn.core.settings.schema import SegmentationSettings
from rtattn.saliency.barrier import barrier_distance
from rtattn.segmentation.grouping.peaks import add_peaks
from rtattn.segmentation.grouping.pooling import colour_groups, pool
from rtattn.segmentation.grouping.regions import Ranking, RegionMeter, overlaps
from rtattn.segmentation.legion import Legion
from rtattn.selection.fixation_point import _best_near


def patchwork(seed, height=21, width=27):
    rng = np.random.default_rng(seed)
    patches = cv2.resize(
        rng.integers(0, 240, (4, 5, 3), np.uint8), (width, height), interpolation=cv2.INTER_NEAREST
    )
    image = patches + rng.integers(0, 9, patches.shape, np.uint8)
    image[rng.random((height, width)) < 0.1] = 255
    return image


def legion(image, coupling, leader):
    """Eq. 10; leaders by their summed weights; growth from them through weights above Wz."""
    pixels = list(np.ndindex(image.shape[:2]))
    weights = {
        (y, x): {
            (v, u): 255 / (1 + np.abs(image[y, x].astype(int) - image[v, u]).sum())
            for v, u in itertools.product(range(y - 1, y + 2), range(x - 1, x + 2))
            if (v, u) != (y, x) and 0 <= v < image.shape[0] and 0 <= u < image.shape[1]
        }
        for y, x in pixels
    }
    segments = []
    for pixel in pixels:
        if sum(weights[pixel].values()) >= leader and not any(pixel in segment for segment in segments):
            segments.append({pixel})
            while (
                more := {other for p in segments[-1] for other, w in weights[p].items() if w > coupling}
                - segments[-1]
            ):
                segments[-1] |= more
    labels = np.zeros(image.shape[:2], int)
    for number, segment in enumerate(sorted(segments, key=min), 1):
        labels[tuple(np.transpose(list(segment)))] = number
    return labels


@pytest.mark.parametrize(("seed", "coupling", "leader"), [(0, 20, 240), (1, 40, 300), (2, 51, 150)])
def test_legion(seed, coupling, leader):
    grid = patchwork(seed)
    settings = SegmentationSettings("segments", coupling, leader)
    segments = Legion(settings, Cpu()).segment(grid)
    expected = legion(grid, coupling, leader)
    assert expected.max() > 5
    assert (expected == 0).any()
    assert_array_equal(segments.labels, expected)
    assert_array_equal(segments.areas, np.bincount(expected.ravel()))


def test_barrier_distance():
    image = patchwork(0, 13, 17)
    high = image.astype(int)
    low = image.astype(int)
    out = np.empty(image.shape, np.int32)
    high[1:-1, 1:-1], low[1:-1, 1:-1] = 255, 0
    for way in (1, -1, 1):
        for y, x, c in itertools.product(range(1, 12)[::way], range(1, 16)[::way], range(3)):
            for before in ((y - way, x, c), (y, x - way, c)):
                top = max(high[before], int(image[y, x, c]))
                bottom = min(low[before], int(image[y, x, c]))
                if top - bottom < high[y, x, c] - low[y, x, c]:
                    high[y, x, c], low[y, x, c] = top, bottom
    barrier_distance(image, np.empty_like(image), np.empty_like(image), out)
    assert_array_equal(out, high - low)


@pytest.fixture
def labelled():
    rng = np.random.default_rng(0)
    labels = cv2.resize(rng.choice(np.int32([0, 1, 2, 4]), (5, 6)), (27, 21), interpolation=cv2.INTER_NEAREST)
    return labels, *rng.random((2, 21, 27), np.float32)


def test_pooling(labelled):
    labels, values, _ = labelled
    expected = values.copy()
    for label in (1, 2, 4):
        expected[labels == label] = values[labels == label].mean()
    assert_allclose(
        pool(values, Groups(labels, np.bincount(labels.ravel()).astype(np.int32))), expected, atol=1e-5
    )


def test_colour_groups():
    lab = patchwork(0)
    groups, bins = colour_groups(lab), (lab // (16, 8, 8)).reshape(-1, 3)
    labels = groups.labels.ravel()
    assert_array_equal(labels[:, None] == labels, (bins[:, None] == bins).all(axis=2))
    assert_array_equal(groups.areas, np.bincount(labels))
    assert labels.min() == 1


def test_region_sums_and_equation_4(labelled):
    (labels, saliency, point_scores), lab = labelled, patchwork(0)
    regions = RegionMeter(Cpu()).measure(labels, lab, saliency, point_scores)
    largest = np.bincount(labels.ravel())[1:].max()
    assert regions.area[0] == regions.area[3] == 0
    for label in (1, 2, 4):
        inside = labels == label
        y, x = np.nonzero(inside)
        assert_allclose(
            [*regions.centre[label], *regions.colour[label]], [x.mean(), y.mean(), *lab[inside].mean(axis=0)]
        )
        assert_array_equal(regions.bounds[label], [x.min(), y.min(), x.max() + 1, y.max() + 1])
        assert (regions.peak[label], regions.best_point[label]) == (
            (saliency * inside).argmax(),
            (point_scores * inside).argmax(),
        )
        expected = saliency[inside].sum() / inside.sum() * (inside.sum() / largest) ** (1 / 5)
        assert Ranking(area=1 / 5).apply(regions, saliency)[label] == pytest.approx(expected, rel=1e-5)


def test_overlaps(labelled):
    before, now = labelled[0].astype(np.uint8), labelled[0][::-1].copy()
    expected = [[((before == i) & (now == j)).sum() * (i > 0) for j in range(5)] for i in range(5)]
    assert_array_equal(overlaps(before, now, (5, 5)), expected)


def test_the_fixation_point_is_the_best_scoring_place_nearby(labelled):
    labels, point_scores, _ = labelled
    y, x = np.indices(labels.shape)
    score = point_scores * (labels == 2) * (1 + 2 / (1 + ((x - 20) ** 2 + (y - 5) ** 2) / 9))
    row, column = np.unravel_index(score.argmax(), score.shape)
    weights = point_scores * (labels == 2) * (np.maximum(abs(x - column), abs(y - row)) <= 2)
    expected = np.average(x, weights=weights), np.average(y, weights=weights)
    assert _best_near(labels, 2, point_scores, 0, 0, 27, 21, 20.0, 5.0, 3.0) == pytest.approx(
        expected, abs=1e-4
    )


def test_peaks_are_flooded_highest_first_down_to_a_share_of_their_height():
    y, x = np.indices((40, 60))
    low, high = (
        top * np.exp(-((x - centre) ** 2 + (y - 20) ** 2) / 30) for top, centre in ((0.4, 15), (1, 45))
    )
    labels = np.zeros((40, 60), np.int32)
    add_peaks(labels, (low + high).astype(np.float32), 0.1, 5)
    assert_array_equal(labels, (high >= 0.45) + 2 * (low >= 0.45 * 0.4))
