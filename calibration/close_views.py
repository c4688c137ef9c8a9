"""What a webcam sees and photos seldom show: arms that reach in, and things that are tilted or cut off.

Fitted on photos alone, the outline network takes the wall under an arm for the rest of a person.
The ranges of the random draws only spread the scenes widely.
"""

import cv2
import numpy as np
from generated_photos import SIZE, cut_outs_of, random_ground, random_paint, random_silhouette, random_texture
from outlined_photos import Photo, Shape, shape_of

_SKIN = np.array([(185, 200, 240), (120, 155, 215), (45, 65, 105)])  # blue, green and red, light to dark
_LEAST_AREA = 150  # pixels of a thing that is left in view


def reframe(photos: list[Photo], count: int, rng: np.random.Generator) -> list[Photo]:
    """Return tilted close-ups of the photos."""
    views = []
    for index in rng.integers(len(photos), size=count):
        photo = photos[index]
        size = np.array(photo.image.shape[1::-1])
        middle = size * rng.uniform(0.3, 0.7, 2)
        warp = cv2.getRotationMatrix2D(
            middle.tolist(), rng.normal(0, 30), rng.uniform(1, 1.7) * 400 / max(size)
        )
        warp[:, 2] += np.divide(SIZE, 2) - middle
        masks = (
            cv2.warpAffine(shape.mask, np.c_[warp[:, :2], warp @ (shape.left, shape.top, 1)], SIZE)
            for shape in photo.shapes
        )
        shapes = [
            shape_of(mask, shape.person)
            for mask, shape in zip(masks, photo.shapes, strict=True)
            if np.count_nonzero(mask) > _LEAST_AREA
        ]
        image = cv2.warpAffine(photo.image, warp, SIZE, borderMode=cv2.BORDER_REPLICATE)
        views.append(Photo("", image, shapes, photo.source))
    return views


def generate_arms(photos: list[Photo], count: int, rng: np.random.Generator) -> list[Photo]:
    things = [each for each in cut_outs_of(photos) if each[1].person is False]
    rooms = [p for p in photos if p.source == "coco" and not any(shape.person for shape in p.shapes)]
    return [_arm_scene(photos, rooms, things, rng) for _ in range(count)]


def _arm_scene(
    photos: list[Photo], rooms: list[Photo], things: list[tuple[np.ndarray, Shape]], rng: np.random.Generator
) -> Photo:
    """An arm from an edge of the picture, with its shadow, and most often with a thing in its hand."""
    if rng.random() < 0.4:
        image = cv2.resize(rooms[rng.integers(len(rooms))].image, SIZE, interpolation=cv2.INTER_AREA)
    else:
        image = random_ground(photos, rng)
    width, hand = rng.uniform(11, 30), complex(*(SIZE * rng.uniform(0.2, 0.8, 2)))
    arm, sleeve, fingers = _arm(hand, width, rng)
    held, pixels = _held(photos, things, hand, width, rng)
    held *= rng.random() < 0.8
    shadow = cv2.warpAffine(arm | held, np.c_[np.eye(2), rng.normal((0, 25), 30)], SIZE)
    light = 1 - rng.uniform(0, 0.4) / 255 * cv2.GaussianBlur(shadow, (0, 0), rng.uniform(3, 14))
    light *= 1 + 0.15 * cv2.resize(rng.normal(0, 1, (2, 3)), SIZE, interpolation=cv2.INTER_CUBIC)

    tone = [np.interp(shade, range(3), plane) for shade in [rng.uniform(0, 2)] for plane in _SKIN.T]
    cloth = cv2.resize(random_paint(photos, 120, rng), SIZE) * rng.choice((0.25, 1))
    clothed = np.where(sleeve[..., None] > 127, cloth, tone + rng.normal(0, 8, 3))
    relief = cv2.GaussianBlur((arm + 0.4 * fingers) / 255, (0, 0), width / 4)
    shading = 0.6 + 0.4 * relief + width * rng.normal(0, 0.3) * np.gradient(relief, axis=rng.integers(2))
    clothed *= shading[..., None] + 0.03 * random_texture(SIZE, rng)[..., :1]
    scene = image * light[..., None]
    for layer, mask in ((clothed, arm), (pixels, held), (clothed, fingers)):
        scene += (layer - scene) * cv2.GaussianBlur(mask, (3, 3), 0.7)[..., None] / 255

    held = cv2.subtract(held, fingers)
    shapes = [shape_of(cv2.subtract(arm, held), True)]
    if np.count_nonzero(held) > _LEAST_AREA:
        left, top, across, down = cv2.boundingRect(arm | held)  # a detector's box for a person has it too
        loose = Shape(left, top, cv2.subtract(arm, held)[top : top + down, left : left + across], True)
        shapes += [loose, shape_of(held, False)]
    return Photo("", scene.clip(0, 255).astype(np.uint8), shapes, "arm")


def _arm(hand: complex, width: float, rng: np.random.Generator) -> np.ndarray:
    """Masks of a whole arm, of its sleeve, and of its fingers. `width` is half that of the forearm."""
    arm, sleeve, fingers = masks = np.zeros((3, *SIZE[::-1]), np.uint8)
    back = np.exp(1j * rng.uniform(0, 2 * np.pi))
    wrist = hand + back * width * 2.6
    elbow = wrist + back * width * rng.uniform(4, 8)
    shoulder = elbow + back * np.exp(1j * rng.normal(0, 0.5)) * max(SIZE)
    joints, cuff = (wrist, elbow, shoulder), rng.uniform(0, 1.6)
    for along in np.r_[0:1:30j, 1:2:80j]:
        place = np.interp(along, range(3), joints)
        radius = width * np.interp(along, range(3), (0.7, 1.05, 1.6)) * (1.25 if along > cuff else 1)
        _stroke(sleeve if along > cuff else arm, place, place, radius)
    palm = hand + back * width * 1.3
    _stroke(arm, wrist, palm, width * 0.75)
    _stroke(arm, palm, palm, width * 1.05)
    for side in np.linspace(-0.8, 0.8, 4):
        root = palm + back * width * (1j * side - 0.5)
        tip = root - back * np.exp(1j * rng.normal(-0.3 * side, 0.25)) * width * rng.uniform(0.5, 1.8)
        _stroke(fingers if rng.random() < 0.6 else arm, root, tip, width * 0.23)
    arm |= sleeve | fingers
    return masks


def _stroke(mask: np.ndarray, start: complex, end: complex, radius: float) -> None:
    cv2.line(mask, *((round(each.real), round(each.imag)) for each in (start, end)), 255, round(2 * radius))


def _held(
    photos: list[Photo],
    things: list[tuple[np.ndarray, Shape]],
    hand: complex,
    width: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The mask and the pixels of a thing at the hand, as large as the picture."""
    side = round(width * rng.uniform(3, 8))
    if rng.random() < 0.6:
        source, shape = things[rng.integers(len(things))]
        left, top, right, bottom = shape.box
        mask, pixels = shape.mask, source[top:bottom, left:right]
    else:
        mask, pixels = random_silhouette(side, rng), random_paint(photos, side, rng)
    middle = np.divide(mask.shape[::-1], 2)
    warp = cv2.getRotationMatrix2D(middle.tolist(), rng.normal(0, 25), side / max(mask.shape))
    warp[:, 2] += rng.normal((hand.real, hand.imag), side / 10) - middle
    return cv2.warpAffine(mask, warp, SIZE), cv2.warpAffine(
        pixels, warp, SIZE, borderMode=cv2.BORDER_REPLICATE
    )
