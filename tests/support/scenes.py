"""Generated scenes whose right answer is known by construction."""

import cv2
import numpy as np

RED, GREEN, BLUE, YELLOW = (30, 30, 230), (40, 200, 40), (230, 90, 30), (30, 220, 230)
FPS = 30


def ground(seed=0, level=110, depth=8, width=640, height=480):
    texture = cv2.GaussianBlur(np.random.default_rng(seed).normal(0, 1, (height, width)), (0, 0), 3)
    grey = np.clip(level + depth * texture / texture.std(), 0, 255).astype(np.uint8)
    return cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR)


def with_discs(image, discs, radius=28):
    """A copy of the image with a disc for each ((x, y), colour)."""
    image = image.copy()
    for (x, y), colour in discs:
        cv2.circle(image, (round(x), round(y)), radius, colour, cv2.FILLED, cv2.LINE_AA)
    return image


_NOISE = np.random.default_rng(0).standard_normal((1000, 1000, 1), np.float32).repeat(3, axis=2)


def noisy(image, seed, sigma=2):
    """Gaussian noise, cut from a large sheet of it, which is much quicker than drawing it anew."""
    top, left = np.random.default_rng(seed).integers(0, 360, 2)
    noise = _NOISE[top : top + image.shape[0], left : left + image.shape[1]]
    return cv2.addWeighted(image, 1, noise, sigma, 0, dtype=cv2.CV_8U)


def play(attention, draw, seconds, start=0.0, fps=FPS):
    """(t, view) for each frame that `draw(t)` gives, with sensor noise."""
    times = [start + index / fps for index in range(round(seconds * fps))]
    return [(t, attention.update(noisy(draw(t), round(t * fps)), t)) for t in times]


def on(thing, point, radius=32):
    return thing is not None and np.hypot(thing.x - point[0], thing.y - point[1]) <= radius


def thing_at(view, point, radius=32):
    return next((thing for thing in view.objects if on(thing, point, radius)), None)


def bars(rng, odd_in, side=4):
    """Bars on black, of which one differs in colour or orientation; and that one's centre."""
    image, angle = np.zeros((480, 480, 3), np.uint8), rng.uniform(0, 180)
    centres = (np.argwhere(np.ones((side, side))) + 0.5) * 440 / side + 20 + rng.uniform(-8, 8, (side**2, 2))
    odd = rng.integers(side**2)
    for index, centre in enumerate(centres):
        turn = 90 if index == odd and odd_in == "orientation" else 0
        colour = RED if index == odd and odd_in == "colour" else GREEN
        cv2.fillConvexPoly(
            image, cv2.boxPoints((tuple(centre), (46, 12), angle + turn)).astype(np.int32), colour
        )
    return image, centres[odd]
