"""Tracks under a head. Their places are directions, so they outlast its turns and their leaving the view."""

import math
from collections.abc import Sequence

import numpy as np

from rtattn.core.arrays import BgrImage, Directions, LabImage
from rtattn.core.geometry.turning import RestDetector
from rtattn.core.geometry.viewpoint import Viewpoint
from rtattn.segmentation.grouping.grouping import SMALLEST_AREA
from rtattn.tracking.anchors import Anchor
from rtattn.tracking.masks import FITTING, UNCHANGED, PlacedMask
from rtattn.tracking.observation import Source
from rtattn.tracking.panorama import Panorama
from rtattn.tracking.precedence import completes, is_part
from rtattn.tracking.track import FAMILIAR, State, Track
from rtattn.tracking.zooming import OTHER_DETAIL, MaskZoomer, coarsened, is_other, recoloured

LEAST_LIFETIME = 0.125  # seconds in view; a briefer object was a flicker
_WELL_IN_VIEW = 0.7  # of a mask; from this share, not finding it means that it has gone
_JUST_TURNED = 0.25  # seconds after a turn in which new objects have only come into view
_AFTERMATH = 0.5  # seconds after a turn for which the motion map still holds its errors
_ENTERING_DEPTH = 3  # radii from the picture's edge, within which a turn has brought an object in
_EXAMINED = 3.0  # seconds in view, in which the networks find what there is to find in a place
_MOST_AWAY = 256  # tracks that are out of view or gone, which bounds the work of each frame
_LEAST_AREA = 2 * SMALLEST_AREA  # grid pixels, under which what was seen closer is too small to be held
_AWAY = (State.OUT_OF_VIEW, State.GONE)


class Room:
    def __init__(self, viewpoint: Viewpoint, image: BgrImage, memory: float, keeps_regions: bool) -> None:
        """`memory` is the seconds for which what is not in view is remembered.

        With `keeps_regions`, what grouping finds keeps its mask too, and is not found anew in each frame.
        """
        self.viewpoint, self._memory, self._keeps_regions = viewpoint, memory, keeps_regions
        self._image = image  # the working image, twice the grid
        self.panorama = Panorama(viewpoint.widest, memory)
        self.turning, self._rest = False, RestDetector()
        self.is_lasting = False  # what stands still is never forgotten
        self._was_blind = False
        self._turned_at = self._blind_at = -math.inf
        self._zoomer, self._since_zooming_in, self._t = MaskZoomer(), math.inf, 0.0
        self._least_zoom = viewpoint.zoom
        self._anchors: dict[Track, Anchor] = {}
        self._away: dict[Track, Directions] = {}  # of its centre and its point, which may be behind the lens
        self._depths: dict[Track, float] = {}  # of each centre inside the picture's edge, in pixels

    def turn(self, tracks: Sequence[Track], viewpoint: Viewpoint, image: BgrImage, t: float) -> None:
        """Move every track to its place in the new picture, before it is predicted."""
        last, self.viewpoint, self._image = self.viewpoint, viewpoint, image
        self.turning = not self._rest.is_resting(viewpoint, t)
        self._turned_at = t if self.turning else self._turned_at
        self._place(tracks, last)
        if viewpoint.zoom != last.zoom:
            self._zoom(tracks, last.zoom)
            self._least_zoom = min(self._least_zoom, viewpoint.zoom)
        zooms_in = self.turning and viewpoint.zoom > last.zoom
        self._since_zooming_in, self._t = 0.0 if zooms_in else self._since_zooming_in + t - self._t, t

    def _zoom(self, tracks: Sequence[Track], before: float) -> None:
        """Rescale masks from the zoom `before`. A scaled mask is no new view, so it keeps its anchor."""
        anchored = [
            track for track in tracks if track in self._anchors and self._anchors[track].mask is track.mask
        ]
        lens = self.viewpoint.optics.lens
        self._zoomer.rescale(tracks, before, self.viewpoint.zoom, (lens.width, lens.height))
        for track in anchored:
            self._anchors[track].mask, self._anchors[track].pose = track.mask, None

    def restore(
        self,
        tracks: Sequence[Track],
        known: Sequence[tuple[Track, Anchor, Directions]],
        lab: LabImage,
        t: float,
    ) -> None:
        """Place the tracks of an earlier run, and make visible those that are found in `lab`.

        Each of `known` is among `tracks`, and comes with its anchor and the direction of its point.
        """
        for track, anchor, point in known:
            middle = anchor.corners.mean(axis=0)
            self._anchors[track], self._away[track] = (
                anchor,
                np.array([middle / np.linalg.norm(middle), point]),
            )
            if anchor.zoom != self.viewpoint.zoom:
                self._zoom([track], anchor.zoom)
        self._place(tracks, self.viewpoint)
        for track, _, _ in known:
            self._recall(track, lab, t, after_saccade=True)

    def anchor_of(self, track: Track) -> Anchor | None:
        return self._anchors.get(track)

    def _place(self, tracks: Sequence[Track], last: Viewpoint) -> None:
        if not tracks:
            return
        directions, viewpoint = self._directions(tracks, last), self.viewpoint
        places = viewpoint.places(directions)
        self._depths = dict(zip(tracks, viewpoint.depth(places[:, 0]).tolist(), strict=True))
        for row, track in enumerate(tracks):
            # The point on a thing at the edge slides to the side that shows, which is not worth remembering.
            if track.settled and self._depths[track] < track.radius and track in self._away:
                directions[row, 1] = self._away[track][1]
        self._away = dict(zip(tracks, directions, strict=True))
        for track, (centre, point) in zip(tracks, places.tolist(), strict=True):
            track.kalman.position, track.point = tuple(centre), tuple(point)

    def directions(self, tracks: Sequence[Track]) -> Directions:
        """The direction of each track's fixation point from the head's base, (tracks, 3)."""
        return self._directions(tracks, self.viewpoint)[:, 1]

    def forget_place(self, track: Track) -> None:
        """Drop the track's anchor, since its mask may still fit there by the background that it took in."""
        self._anchors.pop(track, None)

    def is_elsewhere(self, track: Track) -> bool:
        """Whether the track is believed to stand still out of view, so that nothing in view can be it."""
        outside = self._depths.get(track, 0.0) < -track.radius
        return track.state is State.OUT_OF_VIEW and outside and not track.is_moving

    def is_too_small(self, track: Track, zoom: float = 1.0) -> bool:
        """Whether the track was outlined in a closer view, and has too few pixels to be seen at `zoom`."""
        shrinkage = zoom / self.viewpoint.zoom
        return track.enlarged * shrinkage < 1 / OTHER_DETAIL and track.mask.area * shrinkage**2 < _LEAST_AREA

    def is_examined(self, mask: PlacedMask) -> bool:
        """Whether the mask's place has long been in view, as closely as now, and has not changed."""
        if self._since_zooming_in < _EXAMINED and self.viewpoint.zoom > OTHER_DETAIL:
            return False
        places = mask.samples[::4, :2] + (mask.x, mask.y)
        return self.panorama.watched_for(self.viewpoint.directions(places)) > _EXAMINED

    def keeps_mask(self, track: Track, other: PlacedMask) -> bool:
        """Whether the track keeps its mask rather than take `other`.

        Where nothing has changed, another framing is no reason for another shape.
        Nor does the place at which the recogniser found some words give way to what a network sees there.
        """
        if track.gaze is not None and track.fits:
            return True
        return (
            track.settled and track.fits and self.is_examined(track.mask) and not completes(other, track.mask)
        )

    def doubts(self, track: Track) -> bool:
        """Whether a new track needs more evidence before it is shown.

        What turns up in an examined place is most often a network's error, or a patch of background.
        A turn brings in parts of things at the picture's edge, and smears the rest into false movers.
        What a zoomed view cuts is most often a part of something that the wider view has shown whole.
        """
        if self.viewpoint.zoom > OTHER_DETAIL * self._least_zoom and track.mask.was_truncated:
            return not track.is_moving
        if self.is_examined(track.mask):
            return track.source is Source.REGION or track.mask.was_truncated or track.views <= FAMILIAR
        if track.kind:
            return False
        if self.turning and (track.mask.was_truncated or (track.views < 2 and track.source is Source.FIGURE)):
            return True
        if track.source is not Source.REGION or track.born_at - self._turned_at > _AFTERMATH:
            return False
        is_peak = self.turning and track.score < 0.5 and not track.mobile  # a clear mover scores a half
        return track.views < FAMILIAR or is_peak or (track.moves and not track.is_moving)

    def explains(self, mask: PlacedMask, tracks: Sequence[Track]) -> bool:
        """Whether `mask` is the part that shows, at the picture's edge, of a track mostly out of view."""
        return mask.was_truncated and any(
            track.state is State.OUT_OF_VIEW
            and self._depths.get(track, 0.0) >= -track.kalman.size
            and is_part(mask, track.mask)
            for track in tracks
        )

    def has_just_brought(self, track: Track) -> bool:
        """Whether a new track came into view with a turn, rather than appeared in the scene."""
        near_the_edge = self.viewpoint.depth(np.array(track.centre)) < _ENTERING_DEPTH * track.radius
        return (
            track.born_at - max(self._blind_at, self._turned_at if near_the_edge else -math.inf)
            < _JUST_TURNED
        )

    def recall(
        self, tracks: Sequence[Track], lab: LabImage | None, t: float, followed: int | None
    ) -> list[Track]:
        """Bring back the tracks that are where they were, mark those that are not, and return those to keep.

        Call it after prediction.
        `lab` is None in a saccade.
        """
        after_saccade, self._was_blind = self._was_blind, lab is None
        self._blind_at = t if lab is None else self._blind_at
        for track in tracks:
            if lab is None or track.has_template:
                self._note_leaving(track, blind=lab is None)
            elif self.is_too_small(track, self.viewpoint.zoom):
                track.state = track.state if track.state in (*_AWAY, State.ENDED) else State.OUT_OF_VIEW
            else:
                self._recall(track, lab, t, after_saccade)
        if lab is not None:
            self._zoomer.refresh(tracks, self.viewpoint.zoom, lab)
        away = [track for track in tracks if track.state in _AWAY and track.id != followed]
        away.sort(key=lambda track: (track.state is State.GONE, not track.belief.kind, -track.seen_at))
        forgotten = {
            track
            for rank, track in enumerate(away)
            if rank >= _MOST_AWAY
            or t - track.seen_at
            > (
                self._memory
                if track.state is State.GONE or not (self.is_lasting and track.settled)
                else math.inf
            )
            or not (track.settled or track.kind or track.mobile)
        }
        return [track for track in tracks if track not in forgotten]

    def remember(self, tracks: Sequence[Track], lab: LabImage) -> None:
        """Store the masks that are new or have moved. Each copy of a redrawn one would blur it."""
        self._anchors = {track: self._anchors[track] for track in tracks if track in self._anchors}
        for track in tracks:
            if not (track.label and track.fits):
                continue
            lasting = self._keeps_regions or track.source is not Source.REGION
            track.settled = lasting and not track.is_moving and track.lifetime >= LEAST_LIFETIME
            anchor = self._anchors.get(track)
            if (
                anchor is None
                or anchor.mask is not track.mask
                or (track.is_moving and not track.mask.is_truncated(lab.shape))
            ):
                self._anchors[track] = Anchor.of(track.mask, self.viewpoint, lab, self._image)

    def _directions(self, tracks: Sequence[Track], viewpoint: Viewpoint) -> Directions:
        places = np.array([(track.centre, track.point) for track in tracks]).reshape(-1, 2, 2)
        directions = viewpoint.directions(places)
        for row, track in enumerate(tracks):
            if track.state in _AWAY and track in self._away:
                directions[row] = self._away[track]
        return directions

    def _note_leaving(self, track: Track, blind: bool = False) -> None:
        depth = self._depths.get(track, 0.0)
        has_left = (blind and depth < 0) if track.is_carried else depth < track.radius
        if has_left and track.state not in (*_AWAY, State.ENDED):
            track.state = State.OUT_OF_VIEW

    def _recall(self, track: Track, lab: LabImage, t: float, after_saccade: bool) -> None:
        """Redraw a track's anchor for this view, and set the track's state by how well that fits."""
        anchor, depth = self._anchors.get(track), self._depths.get(track, 0.0)
        self._note_leaving(track)
        if anchor is None or track.state is State.ENDED or depth < -track.kalman.size:
            return
        if track.is_carried and not after_saccade:
            # A turn stretches a mask, so one that no longer fits is drawn again for this framing.
            if track.is_moving or track.mask.similarity > UNCHANGED or anchor.pose == self.viewpoint.pose:
                return
        elif track.state is not State.OUT_OF_VIEW and not (track.settled or after_saccade):
            return
        if track.state is State.OUT_OF_VIEW:
            track.mask.put(track.centre, lab)
        closer = self.viewpoint.zoom / anchor.zoom
        alike = coarsened(lab, closer)  # since the anchor cannot know what a closer view shows
        if (redrawn := anchor.redrawn(self.viewpoint, alike)) is None:
            if track.state is not State.GONE and not track.fits:
                track.state = State.OUT_OF_VIEW
            return
        mask, in_view = redrawn
        (speed_x, speed_y), unseen = track.velocity, (t - track.seen_at) * track.is_moving
        mask.align(alike, (speed_x * unseen, speed_y * unseen))
        anchor.pose = self.viewpoint.pose
        # What was missed in its place must fit better, or whatever stands there now would pass for it.
        least = FITTING if track.is_carried or track.state is State.OUT_OF_VIEW else UNCHANGED
        if mask.similarity > least:
            was_unseen = track.state is State.OUT_OF_VIEW and not is_other(closer)
            track.changed_unseen |= mask.similarity < UNCHANGED and was_unseen
            track.relocate(mask)
            track.mask = anchor.mask = mask
            if closer > OTHER_DETAIL:
                track.mask = recoloured(mask, lab)
            track.state, track.expected_at = State.VISIBLE, t
        elif track.is_carried and not after_saccade:
            return
        elif in_view > _WELL_IN_VIEW:
            track.expected_at = t if track.state is State.OUT_OF_VIEW else track.expected_at
            track.state = State.OCCLUDED if track.is_moving else State.GONE
        elif track.state is not State.GONE:
            track.state = State.OUT_OF_VIEW
