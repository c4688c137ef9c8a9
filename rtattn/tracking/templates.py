"""Tracks that are placed by a template of their own: a region that the user drew, and things in a hand.

A template holds what turns, is lit otherwise or is half hidden, but costs more than all other tracking.
"""

import math

import cv2
import numpy as np

from rtattn.core.arrays import BgrImage, LabImage
from rtattn.core.geometry.viewpoint import Viewpoint
from rtattn.core.kinds import is_person
from rtattn.core.records import Box
from rtattn.tracking.following.follower import Follower, Sighting
from rtattn.tracking.masks import PlacedMask, mask_in
from rtattn.tracking.observation import Observation, Source
from rtattn.tracking.track import Bounds, State, Track
from rtattn.tracking.tracker import Tracker

_AGREEMENT = 0.7  # the IoU of a track's mask with its template's, under which the mask has drifted
_SMALLEST_SIDE = 3  # grid pixels; a smaller region is widened, so that it is large enough for an object
_HAND_SIZED = (0.008, 0.15)  # of the picture: a smaller box is far away, and a larger thing holds itself
_MOST_HELD = 3  # templates for things in a hand, which bounds the time. The hand itself may take one
_LONGEST_IDLE = 4.0  # seconds for which such a template is kept while its thing neither moves nor is found


class Template:
    def __init__(self, track: Track, image: BgrImage, viewpoint: Viewpoint | None) -> None:
        """Learn the track's appearance from `image`: the working image, twice the grid, of its frame."""
        self.track, self._viewpoint, track.has_template = track, viewpoint, True
        self._patch, self._corner = track.mask.patch, np.array([track.mask.x, track.mask.y])
        left, top, right, bottom = (2 * edge for edge in track.mask.box())
        self._follower = Follower(image, (left, top, right, bottom))
        self._sighting: Sighting | None = Sighting((left, top, right, bottom), np.eye(2, 3), 1.0)
        self._place = np.array(track.mask.centre())

    @property
    def bounds(self) -> Bounds | None:
        """Its box on the grid in the last frame that was searched, or None if it was not found there."""
        if self._sighting is None:
            return None
        left, top, right, bottom = self._sighting.box
        return left / 2, top / 2, right / 2, bottom / 2

    def search(self, image: BgrImage, t: float, viewpoint: Viewpoint | None) -> None:
        before, place, size = self._viewpoint, self._place, np.array(image.shape[1::-1]) / 2
        growth = math.log(viewpoint.zoom / before.zoom) if before and viewpoint else 0.0
        if before and viewpoint and (growth or before.pose != viewpoint.pose):
            # Out of view, the place stays near the edge that it left by.
            place = np.clip(viewpoint.places(before.directions(place)), -size, 2 * size)
        dx, dy = (2 * (place - self._place)).tolist()
        self._sighting, self._viewpoint = self._follower.update(image, t, (dx, dy), growth), viewpoint
        self._place = np.reshape(self.bounds, (2, 2)).mean(axis=0) if self.bounds else place

    def place_track(self, lab: LabImage) -> None:
        """Move the track to where the template was found, or mark it occluded.

        Call it at a key frame, after the search and after prediction.
        """
        track, mask = self.track, self._mask(lab)
        if mask is None:
            track.state = State.OCCLUDED if track.is_carried else track.state
            return
        if not track.is_carried:
            track.relocate(mask)
        # A template keeps a thing's place and propagation its shape, so the latter counts while they agree.
        if track.source is Source.DRAWN or not (track.fits and track.mask.iou(mask) > _AGREEMENT):
            track.take_mask(Observation(mask, track.source, track.score, fit=track.fit))
        track.state = State.VISIBLE

    def _mask(self, lab: LabImage) -> PlacedMask | None:
        if self._sighting is None or self.bounds is None:
            return None
        low, high = np.reshape(self.bounds, (2, 2))
        (x, y), (right, bottom) = np.floor(low).astype(int).tolist(), np.ceil(high).astype(int).tolist()
        if min(right - x, bottom - y) < 1:
            return None
        linear, shift = self._sighting.warp[:, :2], self._sighting.warp[:, 2] / 2
        warp = np.column_stack([linear, linear @ (self._corner + 0.5) + shift - 0.5 - (x, y)])
        mask = mask_in(lab, cv2.warpAffine(self._patch, warp, (right - x, bottom - y)), x, y)
        if mask:
            mask.extent = tuple(np.subtract(self.bounds, (x, y, x, y)).tolist())
        return mask


class Templates:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self.drawn: Template | None = None  # which is searched for in every frame
        self._held: list[Template] = []  # and these at key frames

    def draw(self, shares: Box, image: BgrImage, lab: LabImage) -> int:
        """Follow a box, in shares of the frame that the tracks are at. Returns its id."""
        self.release()
        size = np.array(lab.shape[1::-1])
        low, high = np.clip(np.reshape(shares, (2, 2)), 0, 1) * size
        sides = np.minimum(np.maximum(high - low, _SMALLEST_SIDE), size)
        low = np.clip((low + high - sides) / 2, 0, size - sides)
        x, y = np.floor(low).astype(int).tolist()
        columns, rows = (np.minimum(np.ceil(low + sides), size).astype(int) - (x, y)).tolist()
        mask = mask_in(lab, np.full((rows, columns), 255, np.uint8), x, y)
        assert mask is not None
        mask.extent = tuple((np.concatenate([low, low + sides]) - (x, y, x, y)).tolist())
        track = self._tracker.adopt(Observation(mask, Source.DRAWN, 1.0))
        self._held = [held for held in self._held if held.track is not track]
        self.drawn = Template(track, image, self._tracker.viewpoint)
        return track.id

    def release(self) -> None:
        """Drop the drawn region's template. Its track then lasts only as a doubtful figure does."""
        if self.drawn:
            track, self.drawn = self.drawn.track, None
            track.source, track.has_template, track.settled, track.score = Source.FIGURE, False, False, 0.5

    def place_tracks(self, image: BgrImage, lab: LabImage, t: float) -> None:
        """Drop stale templates and place the tracks of the rest. Call it at a key frame, after prediction."""
        if self.drawn and self.drawn.track.state is State.ENDED:  # a cut has forgotten every track
            self.drawn.track.state = State.OCCLUDED
            self._tracker.tracks.append(self.drawn.track)
        for held in self._held:
            track = held.track
            track.has_template &= not (track.state is State.ENDED or track.settled or is_person(track.kind))
            track.has_template &= t - max(track.observed_at, track.moved_at) < _LONGEST_IDLE
            track.has_template &= _is_hand_sized(track, image)
        self._held = [held for held in self._held if held.track.has_template]
        for held in self._held:
            held.search(image, t, self._tracker.viewpoint)
        for template in filter(None, (*self._held, self.drawn)):
            template.place_track(lab)

    def hand_out(self, image: BgrImage) -> None:
        """Give a template to the surest small thing that moves or is handled.

        Call it at a key frame, after the networks' results are matched.
        """
        self._held = [held for held in self._held if held.track.has_template]
        if self.drawn:
            return
        wanting = [
            track
            for track in self._tracker.tracks
            if (track.detected or track.source is Source.PROBE)
            and track.fits
            and not track.is_unchanged
            and (track.moves or not self._tracker.room)  # there a turn changes a still thing's look
            and not (track.has_template or track.misses or is_person(track.kind) or track.mask.was_truncated)
            and _is_hand_sized(track, image)
        ]
        if not (best := max(wanting, key=lambda track: track.score, default=None)):
            return
        if len(self._held) == _MOST_HELD:
            worst = min(self._held, key=lambda held: _claim(held.track))
            if _claim(worst.track) >= _claim(best):
                return
            worst.track.has_template = False
            self._held.remove(worst)
        self._held.append(Template(best, image, self._tracker.viewpoint))


def _claim(track: Track) -> tuple[bool, bool, float]:
    """A sort key for the few templates. A thing that has travelled needs its own most while it is hidden."""
    return track.mobile, track.is_carried and track.moves, track.saliency


def _is_hand_sized(track: Track, image: BgrImage) -> bool:
    share: float = 4 * track.mask.size() ** 2 / (image.shape[0] * image.shape[1])
    return _HAND_SIZED[0] < share < _HAND_SIZED[1]
