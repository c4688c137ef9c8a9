"""The photos that the outline and figure networks are fitted on, with their things.

DATA is a folder with `coco/` (Lin et al., "Microsoft COCO: common objects in context": `images/` and
`instances.json`) and `osie/` (Xu, Jiang, Wang, Kankanhalli and Zhao, "Predicting human gaze beyond pixels":
`images/`, and `masks/` with one number for each thing).
"""

import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

FOLDS = 5  # parts of OSIE
HELD_OUT = (0, 1)  # the folds that the shipped outline and figure networks never saw
_OSIE_SIZE = (640, 480)  # pixels: about the size of COCO's photos
GROUND = ("dining table", "bed")  # COCO outlines these, but things lie on them


@dataclass
class Shape:
    left: int
    top: int
    mask: np.ndarray  # uint8, 0 or 255, as large as its box
    person: bool | None  # None if the labels do not say

    @property
    def box(self) -> np.ndarray:
        return np.array([self.left, self.top, self.left + self.mask.shape[1], self.top + self.mask.shape[0]])


@dataclass
class Photo:
    name: str
    image: np.ndarray
    shapes: list[Shape]
    source: str  # "osie", "coco", "coco-one-person" where only one is outlined, "generated" or "arm"


def shape_of(mask: np.ndarray, person: bool | None) -> Shape:
    left, top, width, height = cv2.boundingRect(mask)
    return Shape(left, top, mask[top : top + height, left : left + width].copy(), person)


def read_photos(data: Path, held_out: Collection[int]) -> list[Photo]:
    """OSIE's photo number i is in fold i % FOLDS."""
    photos = _coco(data / "coco")
    for index, path in enumerate(sorted((data / "osie" / "images").iterdir())):
        if index % FOLDS not in held_out:
            image = cv2.resize(cv2.imread(str(path)), _OSIE_SIZE, interpolation=cv2.INTER_AREA)
            labels = cv2.imread(str(data / "osie" / "masks" / f"{path.stem}.png"), cv2.IMREAD_GRAYSCALE)
            labels = cv2.resize(labels, _OSIE_SIZE, interpolation=cv2.INTER_NEAREST_EXACT)
            shapes = [shape_of((labels == n) * np.uint8(255), None) for n in np.unique(labels)[1:]]
            photos.append(Photo(path.name, image, shapes, "osie"))
    return photos


def _coco(folder: Path) -> list[Photo]:
    labels = json.loads((folder / "instances.json").read_text())
    kinds = {category["id"]: category["name"] for category in labels["categories"]}
    outlines = defaultdict(list)
    for outline in labels["annotations"]:
        outlines[outline["image_id"]].append(outline)
    photos = []
    for entry in labels["images"]:
        image, shapes = cv2.imread(str(folder / "images" / entry["file_name"])), []
        for outline in outlines[entry["id"]]:
            mask, kind = np.zeros(image.shape[:2], np.uint8), kinds[outline["category_id"]]
            for polygon in outline["segmentation"]:
                corners = np.round((np.reshape(polygon, (-1, 2)) - 0.5) * 16).astype(np.int32)
                cv2.fillPoly(mask, [corners], 255, shift=4)
            if kind not in GROUND and mask.any():
                shapes.append(shape_of(mask, kind == "person"))
        source = "coco" if entry["complete"] else "coco-one-person"
        photos.append(Photo(entry["file_name"], image, shapes, source))
    return photos
