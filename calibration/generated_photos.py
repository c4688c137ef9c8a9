"""Made-up photos, which teach that a thing need not be of any kind: whatever is set off from its ground.

The ranges of the random draws only spread the scenes widely.
"""

import cv2
import numpy as np
from outlined_photos import Photo, Shape, shape_of

SIZE = (400, 304)  # pixels

# A real thing is pasted only if it is large and solid enough to be recognisable.
_SMALLEST_CUT_OUT = 40  # pixels of its shorter side
_LEAST_FILL = 80  # its mask's mean, of 255
# A thing that would not show is left out.
_LEAST_AREA = 20  # pixels
_MOST_OVERLAP = 0.25  # of its area, with earlier things
_LEAST_CONTRAST = 45  # against what it covers, summed over blue, green and red

_CROWD_CHANCE = 0.3  # many like things, such as sweets on a tray, which must not pass for a texture
_SPECKLE_CHANCE = 0.15
_PHOTO_GROUND_CHANCE = 0.5
_PHOTO_GROUND_TRIES = 30  # to find a part of a photo with nothing outlined in it
_HORIZON_CHANCE = 0.4
_TILES_CHANCE = 0.2
_PAINT_CHANCES = {"plain": 0.45, "mottled": 0.15, "lettered": 0.12, "striped": 0.1, "photo": 0.18}


def generate(photos: list[Photo], count: int, rng: np.random.Generator) -> list[Photo]:
    cut_outs = cut_outs_of(photos)
    return [_scene(photos, cut_outs, rng) for _ in range(count)]


def cut_outs_of(photos: list[Photo]) -> list[tuple[np.ndarray, Shape]]:
    return [
        (photo.image, shape)
        for photo in photos
        for shape in photo.shapes
        if min(shape.mask.shape) >= _SMALLEST_CUT_OUT and shape.mask.mean() > _LEAST_FILL
    ]


def _scene(photos: list[Photo], cut_outs: list[tuple[np.ndarray, Shape]], rng: np.random.Generator) -> Photo:
    image, labels = random_ground(photos, rng), np.zeros(SIZE[::-1], np.uint8)
    count = int(np.exp(rng.uniform(0, 3.3)))
    usual_side = np.exp(rng.uniform(np.log(16), np.log(260 / count**0.55)))
    real_share = rng.choice((0, 0.5, 1))
    crowd = rng.random() < _CROWD_CHANCE
    if crowd:
        count, usual_side, real_share = int(rng.integers(15, 90)), rng.uniform(20, 42), 0.2 * real_share
    family = rng.integers(1 << 30, size=rng.integers(1, 4))
    people: list[bool | None] = []
    for _ in range(count):
        side = int(np.clip(usual_side * np.exp(rng.normal(0, 0.08 if crowd else 0.3)), 10, 290))
        if rng.random() < real_share:
            source, shape = cut_outs[rng.integers(len(cut_outs))]
            left, top, right, bottom = shape.box
            size = [max(round(n * side / max(shape.mask.shape)), 2) for n in shape.mask.shape[::-1]]
            pixels, alpha = (
                cv2.resize(part, size, interpolation=cv2.INTER_AREA)
                for part in (source[top:bottom, left:right], shape.mask)
            )
            person = shape.person
        else:
            own = np.random.default_rng(rng.choice(family)) if crowd else rng
            alpha, pixels, person = random_silhouette(side, own), random_paint(photos, side, own), False
        x, y = (rng.integers(room - n) for room, n in zip(SIZE, alpha.shape[::-1], strict=True))
        place = np.s_[y : y + alpha.shape[0], x : x + alpha.shape[1]]
        covered = labels[place][alpha > 127]
        if (
            covered.size < _LEAST_AREA
            or (covered > 0).mean() > _MOST_OVERLAP
            or (crowd and labels[place].any())
        ):
            continue
        if np.abs(image[place].astype(int) - pixels)[alpha > 127].sum(axis=1).mean() < _LEAST_CONTRAST:
            continue
        share = alpha[..., None] / 255
        image[place] = share * pixels + (1 - share) * image[place]
        people.append(person)
        labels[place][alpha > 127] = len(people)
    if rng.random() < _SPECKLE_CHANCE:
        speckled = rng.random(labels.shape) < rng.uniform(0.01, 0.2)
        image[speckled] = rng.integers(0, 256, (speckled.sum(), 3))
    shapes = [shape_of((labels == n) * np.uint8(255), people[n - 1]) for n in np.unique(labels) if n]
    return Photo("", image, shapes, "generated")


def random_colour(rng: np.random.Generator) -> np.ndarray:
    grey = rng.uniform(-20, 275)
    return np.clip(grey + rng.choice((0, 0.3, 1)) * (rng.uniform(-60, 315, 3) - grey), 0, 255)


def random_texture(size: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    grain = np.exp(rng.uniform(0.3, 3.5))
    noise = rng.normal(0, 1, (int(size[1] / grain) + 2, int(size[0] / grain) + 2, rng.choice((1, 3))))
    return cv2.resize(noise, size, interpolation=cv2.INTER_CUBIC).reshape(size[1], size[0], -1)


def random_ground(photos: list[Photo], rng: np.random.Generator) -> np.ndarray:
    """A part of a photo with nothing outlined in it, or else a texture, perhaps with a horizon or tiles."""
    for _ in range(_PHOTO_GROUND_TRIES * (rng.random() < _PHOTO_GROUND_CHANCE)):
        photo = photos[rng.integers(len(photos))]
        size = (np.array(SIZE) * rng.uniform(0.3, 0.7)).astype(int)
        start = rng.integers(0, np.maximum(photo.image.shape[1::-1] - size, 1))
        if photo.source != "coco-one-person" and not any(
            (shape.box[:2] < start + size).all() and (shape.box[2:] > start).all() for shape in photo.shapes
        ):
            return cv2.resize(photo.image[start[1] :, start[0] :][: size[1], : size[0]], SIZE)
    ground = random_colour(rng) + rng.choice((0, 3, 8, 18)) * random_texture(SIZE, rng) + np.zeros(3)
    rows, columns = np.indices(SIZE[::-1])
    if rng.random() < _HORIZON_CHANCE:
        ground[rows + rng.normal(0, 0.15) * columns > rng.uniform(40, 260)] += rng.normal(0, 35, 3)
    if rng.random() < _TILES_CHANCE:
        tile = rng.integers(8, 60)
        pattern = (rows // tile + columns // tile) % 2 == 0 if rng.random() < 0.5 else columns % tile < 2
        ground[pattern] += rng.normal(0, 14)
    return np.clip(ground, 0, 255).astype(np.uint8)


def random_silhouette(side: int, rng: np.random.Generator) -> np.ndarray:
    """An ellipse, an oblong, a polygon, a star or a blob, at any angle and slimness."""
    corners = rng.choice((3, 4, 4, 4, 5, 10, 48, 48, 48))
    angles = np.arange(corners) * 2 * np.pi / corners + np.pi / 4
    radii = np.ones(corners)
    if corners == 10:
        radii[::2] = rng.uniform(0.4, 0.7)
    elif corners == 48 and rng.random() < 0.4:
        radii += sum(rng.normal(0, 0.14) * np.sin(k * angles + rng.uniform(0, 7)) for k in (2, 3, 4))
    slim = 1 if rng.random() < 0.45 else max(rng.uniform(0.12, 1), 6 / side)
    points = radii * (np.cos(angles) + 1j * slim * np.sin(angles))
    points *= np.exp(1j * (rng.uniform(0, 7) if rng.random() < 0.6 else rng.integers(4) * np.pi / 2))
    points = points / np.abs(points).max() * (side / 2 - 1) + side / 2 * (1 + 1j)
    polygon = np.round(np.c_[points.real, points.imag] * 16).astype(np.int32)
    return cv2.fillPoly(np.zeros((side, side), np.uint8), [polygon], 255, cv2.LINE_AA, 4)


def random_paint(photos: list[Photo], side: int, rng: np.random.Generator) -> np.ndarray:
    style = rng.choice(list(_PAINT_CHANCES), p=list(_PAINT_CHANCES.values()))
    if style == "photo":
        source = photos[rng.integers(len(photos))].image
        return cv2.resize(source[rng.integers(60) :, rng.integers(60) :][:120, :120], (side, side))
    mottle = (rng.uniform(8, 35) if style == "mottled" else 0) * random_texture((side, side), rng)
    pixels = np.clip(random_colour(rng) + mottle, 0, 255).astype(np.uint8)
    ink = random_colour(rng).tolist()
    if style == "lettered":
        text = "".join(map(chr, rng.integers(65, 91, 3)))
        cv2.putText(pixels, text, (side // 4, side * 6 // 10), 0, side / 120, ink, 1 + side // 40)
    elif style == "striped":
        pixels[np.arange(side) * rng.integers(5, 12) // side % 2 == 0] = ink
    return pixels
