"""What is seen: one thing in one frame, whoever found it. It has no id."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto

import cv2
import numpy as np

from rtattn.core.arrays import BgrImage, Labels, LabImage, Vector
from rtattn.core.records import Outline
from rtattn.segmentation.embeddings import Embedder
from rtattn.segmentation.grouping.regions import Regions
from rtattn.segmentation.outlines import box_of, crops, cut_out, span_of
from rtattn.tracking.masks import PlacedMask, mask_in, mask_of_outline


class Source(Enum):
    REGION = auto()  # grouped anew in each frame: a mover, a face, a peak, a found picture, a paper's segment
    FIGURE = auto()
    DETECTOR = auto()
    PROBE = auto()  # outlined at a salient place
    DRAWN = auto()  # by the user, to be followed


@dataclass(eq=False, slots=True)
class Observation:
    mask: PlacedMask
    source: Source
    score: float  # 0..1: that the mask is one whole thing
    kind: str | None = None
    embedding: Vector | None = None
    given: bool = False  # the mask is the detector's own
    fit: float = 1.0  # how well the mask is expected to fit its thing

    @property
    def is_weak(self) -> bool:
        """Whether it is a detection whose score is too low for its kind to be believed."""
        return self.source is Source.DETECTOR and self.kind is None


def of_outlines(outlines: Iterable[Outline], source: Source, lab: LabImage) -> list[Observation]:
    """Turn outlines into observations, the surest first. `lab` is the frame that they were found in."""
    found = []
    for outline in outlines:
        if (mask := mask_of_outline(outline, lab)) is None:
            continue
        if source is Source.DETECTOR and not outline.given:  # a box has the thin and hidden parts too
            size = np.tile(lab.shape[1::-1], 2)
            box = np.clip(box_of(outline.span), 0, 1) * size - (mask.x, mask.y, mask.x, mask.y)
            mask.extent = tuple(box.tolist()) if (box[2:] - box[:2]).min() >= 1 else mask.extent
        score, kind = math.sqrt(outline.score * outline.fit), None if outline.weak else outline.kind
        found.append(Observation(mask, source, score, kind, outline.embedding, outline.given, outline.fit))
    return sorted(found, key=lambda each: (each.is_weak, -each.score))


def embedding_of(mask: PlacedMask, image: BgrImage, embedder: Embedder) -> Vector:
    """Return the appearance embedding of a mask's thing. `image` is the working image, twice the grid."""
    left, top, right, bottom = mask.box()
    box = (2 * left, 2 * top, 2 * right, 2 * bottom)
    span = span_of(box) / 2 - (mask.x - 1, mask.y - 1, mask.x - 1, mask.y - 1)
    patch = cv2.copyMakeBorder(mask.patch, 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    return embedder.embed(next(crops(image, [box])), cut_out(patch, span))


def of_region(labels: Labels, label: int, regions: Regions, score: float, lab: LabImage) -> Observation:
    left, top, right, bottom = regions.bounds[label].tolist()
    mask = mask_in(lab, (labels[top:bottom, left:right] == label) * np.uint8(255), left, top)
    assert mask is not None
    return Observation(mask, Source.REGION, score)
