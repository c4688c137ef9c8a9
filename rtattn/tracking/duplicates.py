"""What becomes of two tracks that have come to lie on one thing."""

from collections.abc import Sequence

from rtattn.core.arrays import LabImage
from rtattn.core.records import Outline
from rtattn.tracking import precedence
from rtattn.tracking.masks import SAME_IOU
from rtattn.tracking.observation import Source, of_outlines
from rtattn.tracking.prediction import touching
from rtattn.tracking.track import State, Track


def drop_duplicates(tracks: Sequence[Track], followed: int | None, in_room: bool) -> None:
    """Merge each such pair, or end or hide one of them. The track with the id `followed` stays."""
    for kept, other in touching([track for track in tracks if track.is_carried]):
        if (
            not (kept.is_carried and other.is_carried)
            or other.id == followed
            or (in_room and other.is_wanted and not kept.is_wanted)
        ):
            continue
        is_younger = kept.born_at < other.born_at or not other.id
        if kept.settled and kept.is_unchanged and other.is_unchanged and is_younger:
            if precedence.is_another_view(other.mask, other.kind, kept, known=bool(other.id)):
                kept.absorb(other)
        elif precedence.is_fragment(other, kept):
            other.state = State.ENDED
        elif not precedence.is_duplicate(kept.mask, other.mask):
            continue
        elif (
            kept.looks_like(other)
            and not precedence.pass_each_other(kept, other)
            and kept.fits
            and other.fits
        ):
            if (bool(kept.id), kept.views) > (bool(other.id), other.views) and not other.has_template:
                kept.absorb(other)
        elif _standing(kept) > _standing(other):
            other.state = State.OCCLUDED


def figures_of(outlines: Sequence[Outline], tracks: Sequence[Track], lab: LabImage) -> list[Track]:
    """Return the figures that have not been shown yet, and whose boxes are those of these `outlines`."""
    figures = [track for track in tracks if track.source is Source.FIGURE and not (track.id or track.kind)]
    seen = of_outlines(outlines, Source.DETECTOR, lab) if figures else []
    return [track for track in figures if any(track.mask.box_iou(each.mask) > SAME_IOU for each in seen)]


def _standing(track: Track) -> tuple[bool, bool, bool, int, int, float]:
    """A sort key for two tracks on one thing: the better confirmed is more likely to be that thing's."""
    drawn, shown = track.has_template or track.source is Source.PROBE, track.state is State.VISIBLE
    return drawn, shown, bool(track.kind), -track.misses, track.views, track.score
