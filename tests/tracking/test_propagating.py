"""A mask follows its thing's shape from frame to frame, and nothing else."""

import cv2
import numpy as np
import pytest

from rtattn.segmentation.propagation import Propagator
from rtattn.tracking.masks import mask_in
from rtattn.tracking.propagating import propagated

ORANGE, BLUE = (40, 130, 230), (190, 90, 40)
GROUND = cv2.resize(np.random.default_rng(0).integers(70, 130, (12, 16, 3), np.uint8), (160, 120))


def bar(x=80, angle=0, scale=1.0):
    return cv2.ellipse(np.zeros((120, 160), np.uint8), ((x, 60), (22 * scale, 50 * scale), angle), 255, -1)


def frame(*things):
    image = GROUND.copy()
    for mask, colour in things:
        image[mask > 0] = colour
    return cv2.cvtColor(image, cv2.COLOR_BGR2Lab)


def placed(mask, lab):
    x, y, width, height = cv2.boundingRect(mask)
    return mask_in(lab, mask[y : y + height, x : x + width].copy(), x, y)


def test_a_mask_turns_and_grows_with_its_thing():
    mask = first = placed(bar(), frame((bar(), ORANGE)))
    for step in range(1, 10):
        shape = bar(80 + step, 10 * step, 1.05**step)
        mask = propagated(mask, lab := frame((shape, ORANGE)), Propagator())
    assert mask.iou(placed(shape, lab)) > 0.85 > 0.4 > first.iou(placed(shape, lab))


def test_a_mask_does_not_creep_over_a_neighbour_or_the_ground():
    lab = frame((bar(98), BLUE), (bar(), ORANGE))
    mask = first = placed(bar(), lab)
    for _ in range(30):
        mask = propagated(mask, lab, Propagator())
    assert mask.iou(first) > 0.8


@pytest.mark.parametrize("later", [[], [(bar(), ORANGE), (bar(88, scale=1.4), BLUE)]], ids=["gone", "hidden"])
def test_there_is_no_new_mask_of_a_thing_that_does_not_show(later):
    assert propagated(placed(bar(), frame((bar(), ORANGE))), frame(*later), Propagator()) is None
