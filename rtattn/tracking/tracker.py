"""The one place where observations are matched to tracks, and where ids are given.

For each key frame: late looks, `predict`, this frame's looks, painting and grouping, `take_regions`, `show`.
"""

from collections.abc import Collection, Sequence

from rtattn.core.arrays import Directions, LabImage, Map
from rtattn.core.geometry.viewpoint import Viewpoint
from rtattn.core.kinds import is_person
from rtattn.core.records import WHOLE_FRAME, Box, Step
from rtattn.segmentation.grouping.grouping import MOST_OBJECTS
from rtattn.tracking import cost, precedence
from rtattn.tracking.anchors import Anchor
from rtattn.tracking.crowds import beside_the_crowd
from rtattn.tracking.duplicates import drop_duplicates
from rtattn.tracking.lifetimes import LONGEST_DROPOUT, is_expected, is_remembered
from rtattn.tracking.masks import FITTING, VANISHED
from rtattn.tracking.matching import Embed, match
from rtattn.tracking.moments import Moment
from rtattn.tracking.observation import Observation, Source
from rtattn.tracking.prediction import REAL_MOTION, predict
from rtattn.tracking.room import Room
from rtattn.tracking.track import DECAY, State, Track

_MOST_TRACKS = 3 * MOST_OBJECTS  # in the picture, shown or not, which bounds the work of a frame
_MOST_MISSES = 2  # looks in a row that a mask outlasts: trades ghosts against broken tracks
_LONGEST_REST = 10.0  # seconds of dropout for a region that has moved, and rests against something like it
_MOST_GROWTH = 2.0  # times that a lens may zoom during a look, whose answer is then of another picture


class Tracker:
    def __init__(self, memory: float, first_id: int) -> None:
        """`memory` is the seconds for which a hidden thing is remembered."""
        self._memory, self.next_id = memory, first_id
        self.tracks: list[Track] = []  # those that are shown first, in the order of their labels
        self.room: Room | None = None  # while frames come with a pose
        self.followed: int | None = None  # the id of a track that is never forgotten
        self.sought: Collection[str] = ()  # kinds in lower case, which are believed at first sight
        self._lab: LabImage | None = None  # of the frame that the tracks are at; None in a saccade
        self._moving: Map | None = None
        self._t, self._is_still = 0.0, False
        self._just_lost: set[Track] = set()

    @property
    def viewpoint(self) -> Viewpoint | None:
        return self.room.viewpoint if self.room else None

    @property
    def is_blind(self) -> bool:
        return self._lab is None

    def shown(self) -> list[Track]:
        return [track for track in self.tracks if track.label]

    def restart(self, lab: LabImage, t: float, is_still: bool = False) -> None:
        """Forget every track, for a new scene. Ids are never used twice."""
        self._keep([])
        self._is_still = is_still
        self.room, self._lab, self._moving, self._t = None, lab, None, t

    def restore(self, known: Sequence[tuple[Track, Anchor, Directions]]) -> None:
        """Add the tracks of an earlier run to a room, as `Room.restore` takes them."""
        if self.room and self._lab is not None:
            self.tracks += [track for track, _, _ in known]
            self.room.restore(self.tracks, known, self._lab, self._t)

    def forget_before(self, t: float) -> None:
        """Forget the tracks and the panorama from up to `t`, when the head stood elsewhere.

        The followed track stays.
        """
        self._keep([track for track in self.tracks if track.born_at > t or track.id == self.followed])
        if self.room:
            self.room.panorama.forget_before(t)

    def predict(self, step: Step, lab: LabImage | None, moving: Map | None, t: float) -> None:
        """Move on to the next frame. `lab` is None in a saccade."""
        self._lab, self._moving, self._t = lab, moving, t
        self._keep(
            [
                track
                for track in self.tracks
                if track.id == self.followed or is_remembered(track, self._memory, bool(self.room), t)
            ]
        )
        in_picture = [track for track in self.tracks if track.state not in (State.OUT_OF_VIEW, State.GONE)]
        for track in in_picture[_MOST_TRACKS:]:
            track.state = State.ENDED if track.id != self.followed else track.state
        carried = [track for track in in_picture if track.is_carried]
        predict(in_picture[:_MOST_TRACKS], step, lab, moving, t)
        self._just_lost = {track for track in carried if not track.is_carried}
        for track in carried:
            if track.state is State.TENTATIVE and track.detected and track.is_moving and track.fits:
                track.state = State.VISIBLE  # its motion confirms it
        if self.room:
            self._keep(self.room.recall(self.tracks, lab, t, self.followed))

    def hold_still(self, t: float) -> None:
        """Advance the time of the shown tracks, for a frame in which nothing has changed."""
        self._t = t
        for track in self.shown():
            track.observed_at = t if track.observed_at == track.seen_at else track.observed_at
            track.seen_at = t

    def take_look(
        self, observed: Sequence[Observation], source: Source, moment: Moment, window: Box = WHOLE_FRAME
    ) -> None:
        """Match all that one network pass found in the frame of `moment`, and confirm, miss or start tracks.

        `window` is the part of that frame that the network saw, in shares of it.
        """
        lab, late = self._lab, moment.t < self._t
        growth = moment.growth(self.viewpoint)
        if lab is None or max(growth, 1 / growth) > _MOST_GROWTH:
            return
        if not self._is_still:  # where a large mask ranks by its score, and does not last
            observed = [new for new in observed if not precedence.is_ground(new, self.tracks, lab.size // 3)]
        if source is Source.FIGURE:
            observed = beside_the_crowd(observed, self.tracks)
        observed = precedence.distinct(observed)
        for new in observed if late else ():
            new.mask = moment.move_with_the_scene(new.mask, self.viewpoint)
        since = {track: moment.travel_since(track, growth) for track in self.tracks} if late else {}
        carried = [track for track in self.tracks if track.is_carried]
        known = [track for track in carried if (track.kind or track.mobile) and track.fits]
        groups = {new: precedence.members(new, known) for new in observed}
        single = [new for new in observed if not groups[new]]
        candidates = [
            each for each in self._candidates() if not (source is Source.PROBE and each.is_whole_person)
        ]
        owners = match(candidates, single, self._anywhere() | self._just_lost, since, self.followed)
        for new in single if late else ():
            new.mask.align(lab, since.get(owners.get(new), (0.0, 0.0)))  # type: ignore[arg-type]
        for new, track in owners.items():
            if track.state is State.OUT_OF_VIEW and new.mask.was_truncated and not track.is_moving:
                continue
            self._confirm(track, new, window != WHOLE_FRAME)
        found = {*owners.values(), *(track for group in groups.values() for track in group)}
        if source is Source.FIGURE:
            found.update(
                track for track in carried if any(precedence.vouches_for(new, track) for new in single)
            )
        for track in carried:
            if (
                track.is_carried
                and track not in found
                and track.born_at <= moment.t
                and is_expected(track, source, window, lab, self._t)
            ):
                self._miss(track, source, lab)
        for new in single:
            if new not in owners and new.mask.similarity > FITTING:
                self._admit(new, carried, window != WHOLE_FRAME)
        drop_duplicates(self.tracks, self.followed, bool(self.room))

    def take_regions(
        self, observed: Sequence[Observation], taken: Collection[Track], embed: Embed
    ) -> list[Track]:
        """Return a matched or new track for each of this frame's regions, which come most salient first.

        Tracks in `taken` have their pixels already, and are not matched.
        When a named thing is taken from its place in a room, what it uncovers stands out, and is not it.
        """
        free = [each for each in self._candidates() if not (each in taken or (each.settled and each.kind))]
        owners = match(free, observed, self._anywhere() | self._just_lost, {}, self.followed, embed)
        for new, track in owners.items():
            track.take_mask(new)
            track.learn(new, self._t)
            track.state, track.settled = self._state_after(track, new), False
        return [owners.get(new) or self._start(new) for new in observed]

    def bridged(self, found: Collection[Track], held: int | None) -> list[Track]:
        """Return the region tracks that grouping missed in this frame but that are still there.

        The other missed ones become occluded.
        """
        kept = []
        for track in self.tracks:
            if track.source is not Source.REGION or track.settled or track in found or not track.is_carried:
                continue
            longest = min(LONGEST_DROPOUT, track.observed_at - track.born_at)
            if (
                track.mobile
                and track.is_unchanged
                and self._lab is not None
                and track.mask.is_distinct(self._lab)
            ):
                longest = _LONGEST_REST
            if track.label and track.fits and (track.id == held or self._t - track.observed_at < longest):
                kept.append(track)
            else:
                track.state = State.OCCLUDED
        return kept

    def adopt(self, new: Observation) -> Track:
        """The track of a region that was drawn or found by words: a known one if it is that, or a new one."""
        alike = [track for track in self.shown() if precedence.is_duplicate(new.mask, track.mask)]
        if track := cost.assign(cost.pairs_of(alike, [new], (), {})).get(new):
            track.take_mask(new)
        else:
            track = self._start(new)
        self._name(track)
        track.state = State.VISIBLE
        return track

    def end(self, parts: Collection[Track]) -> None:
        """End tracks that have turned out to be parts of other things. Regions and the followed one stay."""
        for track in parts:
            if track.id != self.followed and track.source is not Source.REGION:
                track.state = State.ENDED

    def show(self, ranked: Sequence[Track]) -> None:
        """Give these tracks this frame's labels, from 1 in order, and ids if they have none."""
        for track in self.tracks:
            track.label = 0
        for label, track in enumerate(ranked, 1):
            self._name(track)
            track.label, track.seen_at = label, self._t
        self.tracks = [*ranked, *(track for track in self.tracks if not track.label)]
        if self.room and self._lab is not None:
            self.room.remember(self.tracks, self._lab)

    def _keep(self, kept: list[Track]) -> None:
        for track in set(self.tracks).difference(kept):
            track.label, track.state = 0, State.ENDED
        self.tracks = kept

    def _state_after(self, track: Track, new: Observation) -> State:
        """Return the track's state after an observation: visible, or tentative if it needs another.

        A weak detection needs a second one. So does much of what a head sees, until it has an id.
        """
        if track.id or (new.kind and new.kind.lower() in self.sought):
            return State.VISIBLE
        doubted = (new.is_weak and track.views < 2) or (self.room and self.room.doubts(track))
        return State.TENTATIVE if doubted else State.VISIBLE

    def _name(self, track: Track) -> None:
        if not track.id:
            track.id, self.next_id = self.next_id, self.next_id + 1

    def _candidates(self) -> list[Track]:
        """Return the tracks that an observation may match.

        What stood still out of view is there yet, and a lost drawn region is found by its own template.
        """
        return [
            track
            for track in self.tracks
            if (not (self.room and self.room.is_elsewhere(track)) or track.id == self.followed)
            and track.state is not State.ENDED
            and (track.source is not Source.DRAWN or track.is_carried)
        ]

    def _anywhere(self) -> set[Track]:
        """Return the lost tracks that may be matched at any position."""
        lost = [track for track in self.tracks if not track.is_carried]
        followed = {track for track in lost if track.id == self.followed}
        # What has gone may be an earlier view of what is followed, and must not be found in its place.
        kinds = {None, *(track.kind for track in followed)}
        return followed | {track for track in lost if track.state is State.GONE and track.kind not in kinds}

    def _confirm(self, track: Track, new: Observation, zoomed: bool) -> None:
        if track.state is State.GONE and track.changed_unseen and new.kind != track.kind:
            track.forget_kind()  # which was that of a thing that has been taken from this one
        is_held = is_person(new.kind) and any(precedence.is_held(track, each) for each in self.tracks)
        if new.mask.similarity < VANISHED:  # it has changed since, or is hidden by now
            if not track.is_carried:
                return
        elif not is_held and (
            precedence.refines(new, track)
            or (
                precedence.replaces_mask(new, track)
                and not (self.room and self.room.keeps_mask(track, new.mask))
            )
        ):
            if track.state in (State.GONE, State.OUT_OF_VIEW):
                track.relocate(new.mask)
            track.take_mask(new)
            track.has_template = False
        track.learn(new, self._t)
        if new.source is Source.DETECTOR:
            track.zoom_only, track.detected = zoomed and (track.zoom_only or not track.detected), True
            track.misses = 0
            track.changed_unseen &= new.kind is None
            if (new.kind and not is_held) or not (track.settled or track.mobile or is_held):
                track.vote(new.kind, new.score, new.fit)
        elif not track.detected or track.misses > _MOST_MISSES:
            track.misses, track.detected = 0, bool(track.kind)
        track.state = self._state_after(track, new)

    def _miss(self, track: Track, source: Source, lab: LabImage) -> None:
        if track.changed_unseen and track.kind and not track.mask.is_truncated(lab.shape):
            track.state, track.settled = State.GONE, False  # taken away while the head looked elsewhere
            if self.room:
                self.room.forget_place(track)
        if (
            track.has_template
            or track.state is State.GONE
            or ((track.settled or track.gaze) and track.is_unchanged)
        ):
            return
        if source is Source.DETECTOR:
            track.vote(None)
        track.misses += 1
        if not (source is Source.FIGURE and track.is_moving and track.fits):  # motion shows it to be a thing
            track.score *= DECAY
        lasting = (track.mobile or track.id == self.followed) and track.mask.is_distinct(lab)
        # What is left of a followed thing's mask in a room is the ground that it had taken in.
        has_left = track.id == self.followed and track.settled and source is Source.DETECTOR
        if (
            track.state is State.TENTATIVE
            or has_left
            or not (track.fits and (lasting or track.misses <= _MOST_MISSES))
        ):
            track.state = State.OCCLUDED

    def _admit(self, new: Observation, earlier: Sequence[Track], zoomed: bool) -> None:
        """Start a track for what no other explains. `earlier` were carried before this look."""
        carried = [track for track in self.tracks if track.is_carried]
        if new.is_weak and self._moving is not None and new.mask.mean_of(self._moving) < REAL_MOTION:
            return  # a weak box on what stands still is most often clutter
        if new.source is Source.PROBE and not (self._lab is not None and new.mask.is_distinct(self._lab)):
            return
        nameless = (track for track in carried if new.kind and not track.kind)
        if same := next((each for each in nameless if precedence.is_duplicate(new.mask, each.mask)), None):
            self._confirm(same, new, zoomed)  # or it would keep the thing from having a kind
            return
        if new.source is Source.FIGURE:
            carried = [track for track in carried if track.state is State.VISIBLE]
        if precedence.is_explained(new, carried) or (self.room and self.room.explains(new.mask, self.tracks)):
            return
        missed = [] if self.room else [track for track in earlier if track.state is not State.ENDED]
        if part := precedence.former_part(new, missed):
            part.take_mask(new)
            self._confirm(part, new, zoomed)
            return
        standing = (track for track in carried if track.settled and track.fits)
        known = next(
            (each for each in standing if precedence.is_another_view(new.mask, new.kind, each)), None
        )
        track = self._start(new)
        track.zoom_only = zoomed
        if known:
            known.absorb(track)
            return
        for other in () if new.is_weak else carried:
            if precedence.yields_to(other, new) and precedence.is_part(other.mask, new.mask):
                other.state = State.OCCLUDED if other.id != self.followed else other.state

    def _start(self, new: Observation) -> Track:
        track = Track(new.mask, new.source, new.score, self._t)
        track.given, track.fit = new.given, new.fit
        track.detected = new.source is Source.DETECTOR
        track.learn(new, self._t)
        track.vote(new.kind, new.score, new.fit)
        track.state = self._state_after(track, new)
        self.tracks.append(track)
        return track
