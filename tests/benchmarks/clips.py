"""Endless streams of (image, t)."""

import itertools

import cv2
import numpy as np
from scenes import ground

from rtattn.capture.files.video import open_video
from rtattn.capture.generated.toys import BALL, HEXAGON, SQUARE, STAR, TRIANGLE

FPS = 30
WIDTH, HEIGHT = 640, 480
MOST_FRAMES = 300  # of a video, since they are held decoded
SENSOR_NOISE = 3  # grey levels
PAN = 4  # pixels a frame: a view's width in about 5 s


def opening(video):
    return list(itertools.islice(open_video(video).frames(), MOST_FRAMES))


def back_and_forth(frames, size=None):
    period = (frames[-1][1] - frames[0][1]) / (len(frames) - 1)
    for index, (image, _) in enumerate(itertools.cycle(frames + frames[-2:0:-1])):
        yield cv2.resize(image, size) if size else image, index * period


def still(image):
    rng = np.random.default_rng(0)
    for index in itertools.count():
        noise = SENSOR_NOISE * rng.standard_normal(image.shape, np.float32)
        yield cv2.add(image, noise, dtype=cv2.CV_8U), index / FPS


def panning(photo):
    """A window slides to and fro across the photo, which is scaled to two views' width or more."""
    scale = max(2 * WIDTH / photo.shape[1], HEIGHT / photo.shape[0])
    photo = cv2.resize(photo, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)
    top, travel = (len(photo) - HEIGHT) // 2, photo.shape[1] - WIDTH
    for index in itertools.count():
        left = abs((PAN * index + travel) % (2 * travel) - travel)
        yield photo[top : top + HEIGHT, left : left + WIDTH].copy(), index / FPS


def shapes_in(image):
    """A detector for `crowded` that costs next to nothing and misses none."""
    shapes = cv2.bitwise_not(cv2.inRange(image[::2, ::2], (60,) * 3, (160,) * 3))
    blobs = cv2.connectedComponentsWithStats(shapes)[2][1:]
    return [(*(2 * blob[:4]).tolist(), 0.9, "toy") for blob in blobs if blob[4] > 50]


def crowded():
    """48 shapes, each circling in its own cell of 80 pixels."""
    floor, rng = ground(), np.random.default_rng(0)
    cells = [(x, y) for y in range(40, HEIGHT, 80) for x in range(40, WIDTH, 80)]
    shapes = itertools.cycle((BALL, STAR, SQUARE, TRIANGLE, HEXAGON))
    things = list(zip(cells, shapes, rng.uniform(0, 2 * np.pi, len(cells)), strict=False))
    for index in itertools.count():
        image, t = floor.copy(), index / FPS
        for cell, shape, phase in things:
            centre = cell + 10 * np.array([np.cos(3 * t + phase), np.sin(3 * t + phase)])
            shape.paint(image, phase, lambda points, centre=centre: centre + 24 * points)
        yield image, t
