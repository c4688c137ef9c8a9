"""What matching leaves open: whose mask a track keeps, and which observations are of a new thing."""

import math
from collections.abc import Sequence
from itertools import combinations, product, starmap

from rtattn.core.kinds import is_person
from rtattn.segmentation.outlines import GOOD_FIT, SURE_FIT
from rtattn.tracking.masks import SAME_IOU, PlacedMask
from rtattn.tracking.observation import Observation, Source
from rtattn.tracking.track import FAMILIAR, Track

_MARGIN = 0.08  # of score, by which a rival must beat a mask, so that the two do not alternate
_PART = 0.5  # of a mask's area within another, from which it is a part of that
_LARGE = 0.2  # of the picture
_REMNANT = 0.85  # of its size: a thing does not shrink so much between two looks
_MOST_GROWTH = 1.5  # of a mask's area, from one mask to the next
_ONE_BOX = 0.7  # the IoU from which a box is one track's own, whatever else lies in it
_SAME_COLOUR = 25.0  # in 8-bit CIELAB
_MEMBER = 0.2  # of a group's area; anything smaller is carried or worn


def replaces_mask(new: Observation, track: Track) -> bool:
    """Whether the mask of a matched observation should replace the track's own."""
    if new.source is Source.PROBE and (track.is_agreed or _is_a_patch_of(new.mask, track)):
        return False  # a probe's box may have been too small for the thing
    if track.has_template and track.is_carried:  # which may have begun on a part, or drifted
        better = new.fit >= GOOD_FIT and new.score > track.score
        return better and track.source is not Source.DRAWN
    if new.given or not track.is_carried or (track.source is Source.REGION and not track.settled):
        return True
    if track.source is Source.PROBE and track.fits and not is_duplicate(new.mask, track.mask):
        return False
    if new.source is Source.FIGURE and (
        is_remnant(new.mask, track) or (track.detected and swells(new.mask, track))
    ):
        return False
    if completes(new.mask, track.mask):
        return True
    surer = new.score > track.score * track.mask.similarity**2 + _MARGIN
    if new.source is Source.FIGURE and track.detected and not track.misses:  # a figure knows no neighbours
        return surer and not (track.given or track.is_moving)
    if track.settled and track.fits:
        cut = new.mask.was_truncated and (new.mask.area < track.mask.area or not track.mask.was_truncated)
        return not cut and ((surer and is_duplicate(new.mask, track.mask)) or not track.is_unchanged)
    if track.is_unchanged and track.source is not new.source:
        return new.score > track.score - _MARGIN
    return True


def refines(new: Observation, track: Track) -> bool:
    """Whether `new` outlines in a zoomed view a track whose mask was outlined from afar and only enlarged."""
    placed_otherwise = track.has_template or track.gaze is not None
    return track.enlarged > _MOST_GROWTH and not (placed_otherwise or new.mask.was_truncated)


def completes(whole: PlacedMask, cut: PlacedMask) -> bool:
    """Whether `whole` shows all of a thing whose mask `cut` was truncated by the picture's edge."""
    return cut.was_truncated and not whole.was_truncated and whole.area > cut.area


def is_ground(new: Observation, tracks: Sequence[Track], pixels: int) -> bool:
    """Whether `new` is large, and neither a kind, a sure outline nor a track says that it is a thing.

    Such a mask is mostly wall or floor, and would hide all that is before it. `pixels` is the grid's area.
    """
    if new.kind or new.fit >= SURE_FIT or new.mask.area <= _LARGE * pixels:
        return False
    large = (track for track in tracks if track.is_carried and track.mask.area > _LARGE * pixels)
    return not any(is_duplicate(new.mask, track.mask) for track in large)


def distinct(observed: Sequence[Observation]) -> list[Observation]:
    """Return the observations of one network pass, which come surest first, without duplicates."""
    kept: list[Observation] = []
    for new in observed:
        if not any(is_duplicate(new.mask, other.mask) or _is_loose_box(new, other) for other in kept):
            kept.append(new)
    return kept


def _is_loose_box(new: Observation, surer: Observation) -> bool:
    """Whether `new` is just `surer` with background around it.

    Two people are exempt, since one may stand in front of the other.
    """
    same_kind = new.kind is not None and new.kind == surer.kind and not is_person(new.kind)
    return (same_kind or new.source is Source.FIGURE) and is_part(surer.mask, new.mask)


def is_remnant(mask: PlacedMask, track: Track) -> bool:
    """Whether `mask` is only the visible rest of a moving, partly occluded track, whose whole mask stays."""
    return track.is_moving and mask.size() < _REMNANT * track.kalman.size


def swells(mask: PlacedMask, track: Track) -> bool:
    """Whether `mask` is so much larger than the track's that it has taken in background or a neighbour.

    Only a detector may say that a thing is so much larger.
    """
    return mask.area > _MOST_GROWTH * track.mask.area


def is_duplicate(a: PlacedMask, b: PlacedMask) -> bool:
    return a.iou(b) > SAME_IOU


def is_another_view(mask: PlacedMask, kind: str | None, settled: Track, known: bool = False) -> bool:
    """Whether `mask` is the `settled` track's thing, outlined differently in another framing of the room.

    A mask within it may be a separate thing if it has another kind, or is `known` already.
    """
    within = is_part(mask, settled.mask) or is_part(settled.mask, mask)
    if kind and settled.kind and kind != settled.kind:
        return is_duplicate(mask, settled.mask)
    alike = (kind in (None, settled.kind) and not known) or mask.iou(settled.mask) > _MEMBER
    return is_duplicate(mask, settled.mask) or (within and alike)


def is_part(part: PlacedMask, whole: PlacedMask) -> bool:
    """Whether more than half of `part` lies on `whole`."""
    return part.intersection(whole) > _PART * part.area


def is_fragment(part: Track, whole: Track) -> bool:
    """Whether `part` is a piece of a surely whole track and has its colour, as a cup's lid does."""
    if is_person(part.kind) or Source.REGION in (part.source, whole.source):
        return False
    return (
        whole.fits
        and whole.is_agreed
        and not part.is_agreed
        and (whole.moves or not part.moves)
        and swells(whole.mask, part)
        and is_part(part.mask, whole.mask)
        and _share_a_colour(part.mask, whole.mask)
    )


def _share_a_colour(a: PlacedMask, b: PlacedMask) -> bool:
    halves = product(a.colours.reshape(2, 3).tolist(), b.colours.reshape(2, 3).tolist())
    return min(starmap(math.dist, halves)) < _SAME_COLOUR


def members(new: Observation, tracks: Sequence[Track]) -> list[Track]:
    """Return the tracks inside `new` if it is one box or figure around several separate tracks, else []."""
    inside = [
        track
        for track in tracks
        if new.kind in (None, track.kind)
        and (track.views >= FAMILIAR or not track.misses)
        and track.mask.size() > new.mask.size() / 2
        and track.mask.box_intersection(new.mask) > (1 - _MEMBER) * track.mask.size() ** 2
    ]
    if any(new.mask.box_iou(track.mask) > _ONE_BOX for track in inside):
        return []
    return inside if any(are_peers(a, b) for a, b in combinations(inside, 2)) else []


def is_held(track: Track, person: Track) -> bool:
    """Whether `track` is a thing in the hand of `person`, who may be only an arm that reaches in.

    It must long have moved as a separate thing.
    The detector takes such a thing for a part of them, or for a person.
    """
    return (
        is_person(person.kind)
        and (person.mask.was_truncated or track.kind is not None)
        and not is_person(track.kind)
        and track.views > FAMILIAR
        and track.fits
        and track.moves
        and track.mask.box_intersection(person.mask) > 0
    )


def pass_each_other(a: Track, b: Track) -> bool:
    """Whether two tracks move so differently that they would be past each other within a second.

    Parts of one thing move alike.
    """
    return a.mobile and b.mobile and math.dist(a.velocity, b.velocity) > a.kalman.size + b.kalman.size


def are_peers(a: Track, b: Track) -> bool:
    """Whether two tracks are separate things that a network may take for one.

    They are of one kind, or have none and pass each other.
    """
    if a.kind != b.kind:
        return False
    if a.kind is None:
        return pass_each_other(a, b)
    return not (is_part(a.mask, b.mask) or is_part(b.mask, a.mask)) or pass_each_other(a, b)


def is_explained(new: Observation, tracks: Sequence[Track]) -> bool:
    """Whether `new` repeats one of these tracks, or is a part of them, and so starts no track.

    A detector finds things within things, such as a tie. A figure within a figure is only its part.
    """
    under = [track for track in tracks if new.mask.intersection(track.mask)]
    if new.source is Source.DETECTOR:
        return any(
            is_duplicate(new.mask, track.mask) or (new.is_weak and _is_piece_of(new, track))
            for track in under
        )
    if new.source is Source.PROBE:
        outlined = (track for track in under if track.source is not Source.REGION)
        return any(
            new.mask.iou(track.mask) > _PART
            or (is_part(new.mask, track.mask) and not _stands_out(new, track))
            or (track.kind and is_part(track.mask, new.mask))
            for track in outlined
        )
    standing = [track for track in under if not yields_to(track, new)]
    covered = sum(new.mask.intersection(track.mask) for track in standing)
    return covered > _PART * new.mask.area or any(
        track.observed_at == track.born_at and not track.detected and is_part(track.mask, new.mask)
        for track in standing
    )


def _is_a_patch_of(mask: PlacedMask, track: Track) -> bool:
    """Whether `mask` is only a piece of a surely outlined track, in its colour."""
    within = is_part(mask, track.mask) and not is_duplicate(mask, track.mask)
    return track.fits and track.fit >= SURE_FIT and within and _share_a_colour(mask, track.mask)


def _stands_out(new: Observation, around: Track) -> bool:
    """Whether a mask within a track's is a thing: better outlined, and not of a sure mask's colour."""
    return new.fit >= around.fit and not (around.fit >= SURE_FIT and _share_a_colour(new.mask, around.mask))


def _is_piece_of(new: Observation, track: Track) -> bool:
    return track.detected and _is_good_part(new.mask, track.mask)


def _is_good_part(part: PlacedMask, whole: PlacedMask) -> bool:
    return part.area > _MEMBER * whole.area and is_part(part, whole)


def vouches_for(figure: Observation, track: Track) -> bool:
    """Whether a figure is a good part of a moving track, which has then not been missed."""
    return track.fits and track.moves and _is_good_part(figure.mask, track.mask)


def former_part(new: Observation, tracks: Sequence[Track]) -> Track | None:
    """Return the track whose id a new figure takes over: the largest missed one that is a good part of it.

    The figure network outlines now a part of a thing and now all of it, and that makes no new thing.
    """
    if new.source is not Source.FIGURE or new.is_weak:
        return None
    parts = (
        track
        for track in tracks
        if track.id
        and track.misses
        and not (track.source is Source.REGION or track.detected or track.has_template)
        and _is_good_part(track.mask, new.mask)
    )
    return max(parts, key=lambda track: track.mask.area, default=None)


def yields_to(track: Track, new: Observation) -> bool:
    """Whether a track that the detector has not found gives way to a new observation over it.

    It does if it is an unsettled region, was missed, or was seen once and less surely.
    """
    if track.source is Source.REGION and not track.settled:
        return True
    if track.detected or track.source is Source.DRAWN:
        return False
    if track.is_unchanged and (track.settled or track.mobile):
        return False
    outdone = track.views == 1 and new.kind is not None and new.score > track.score - _MARGIN
    return track.misses > 0 or outdone
