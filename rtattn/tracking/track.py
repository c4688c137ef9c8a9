"""What is known of one thing. Positions are grid pixels, and times are seconds of source time."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from rtattn.core.arrays import Vector
from rtattn.core.kinds import is_person
from rtattn.core.records import Point
from rtattn.segmentation.outlines import GOOD_FIT
from rtattn.tracking.kalman import KalmanFilter
from rtattn.tracking.masks import FITTING, SAME_IOU, UNCHANGED, PlacedMask
from rtattn.tracking.observation import Observation, Source
from rtattn.tracking.recognition import Belief, Crop

DECAY = 0.7  # what is left of a mask's score, and of the votes for a kind, after each look
FAMILIAR = 3  # observations, from which a track is surely a thing and its appearance is known
_SURE = 0.6  # the score from which a nameless mask is taken for a whole thing
_LEAST_VOTES = 0.1  # under which a kind is forgotten: three looks after a single doubtful box
_APPEARANCE_VIEWS = 8  # that its mean appearance and size are taken over
_ALIKE = 0.8  # the cosine of two embeddings: of two people, under 1 in 20 reach it
_MOVING_SPEED = 0.4  # sizes a second; the jitter of masks stays below it
_LATELY = 1.5  # seconds, in which each network looks a few times
_UNCONFIRMED_TIME = 0.8  # seconds for which a velocity is believed without flow to show for it

Bounds = tuple[float, float, float, float]  # left, top, right and bottom edges


class State(Enum):
    TENTATIVE = auto()  # seen once and doubtfully, and not shown until something confirms it
    VISIBLE = auto()
    OCCLUDED = auto()  # it should be in the picture, and is not found there
    OUT_OF_VIEW = auto()  # a head has turned away from it
    GONE = auto()  # from its place in a head's room, so it may turn up anywhere
    ENDED = auto()  # it has turned out to be another track's thing, and is forgotten at the next frame


@dataclass(eq=False, slots=True)
class Track:
    mask: PlacedMask
    source: Source  # of the mask
    score: float  # 0..1: that the mask is one whole thing
    born_at: float
    state: State = State.VISIBLE
    id: int = 0  # until it is first shown
    given: bool = False  # the mask is the detector's own
    fit: float = 1.0  # how well the mask is expected to fit
    has_template: bool = False  # which places its mask; see templates.py
    enlarged: float = 1.0  # how much a lens has zoomed in on its mask since that was outlined

    kalman: KalmanFilter = field(init=False)
    step: Point = (0.0, 0.0)  # how fast its mask last moved through the picture, in pixels a second
    travel: Point = (0.0, 0.0)  # how far it has come through the still scene
    moved_at: float = -math.inf  # when the motion map last showed it to move
    moves: bool = False  # that was a moment ago
    mobile: bool = False  # it has moved by its own size, so it is a thing and may move unseen
    settled: bool = False  # it stands still in a head's room, and keeps its mask while it looks the same
    changed_unseen: bool = False  # while the head looked away, and the detector has not named it since

    observed_at: float = field(init=False)
    views: int = 0  # observations so far
    found_at: dict[Source, float] = field(default_factory=dict)  # when each last gave just its mask
    misses: int = 0  # looks in a row that should have found it
    detected: bool = False  # the detector finds it, so its looks are the ones that count
    zoom_only: bool = False  # it does so only by zooming in
    votes: dict[str, float] = field(default_factory=dict)
    kind: str | None = None  # that has the most votes; see `belief` for the one that is reported
    kind_score: float = 0.0  # of the last observation with that kind
    detector_score: float = 0.0  # of its box alone
    colours: Vector = field(init=False)  # the running mean of its masks'
    embeddings: list[Vector] = field(default_factory=list)  # their running mean, and the last

    crop: Crop | None = None
    naming: Belief | None = None  # of that crop, weighed with the detector's kind
    answers: dict[str, Belief] = field(default_factory=dict)  # to what is looked for, by its key
    gaze: Point | None = None  # from its mask's middle to where the recogniser found those words
    is_restored: bool = False  # from an earlier run

    # As it was last shown.
    label: int = 0  # in the present label map; 0 while it is not shown
    seen_at: float = field(init=False)
    point: Point = field(init=False)  # where to look
    bounds: Bounds = (0, 0, 0, 0)
    saliency: float = 0.0
    why: str = ""  # the strongest channel at its most salient pixel
    name: str | None = None  # of the template that it is recognised as
    likeness: float = 0.0  # to that template
    novel: bool = False  # it appeared during the scene, and did not merely break off another object
    parent: int = 0  # the id of that object, if it did
    expected_at: float = -math.inf  # when a head last turned back to its place

    def __post_init__(self) -> None:
        self.kalman = KalmanFilter(self.mask.centre(), self.mask.size())
        self.observed_at = self.seen_at = self.born_at
        self.colours, self.point = self.mask.colours, self.centre

    @property
    def centre(self) -> Point:
        return self.kalman.position

    @property
    def velocity(self) -> Point:
        """Its velocity through the still scene, in grid pixels a second; zero unless it is seen to move.

        A mask also slides as a turn changes the view, which is no motion.
        """
        return self.kalman.velocity if self.moves else (0.0, 0.0)

    @property
    def radius(self) -> float:
        return math.sqrt(self.mask.area / math.pi)

    @property
    def lifetime(self) -> float:
        """The seconds from its first sighting to its last."""
        return self.seen_at - self.born_at

    @property
    def belief(self) -> Belief:
        """The kind to report, with its confidence: the detector's, unless the recogniser has judged it.

        The recogniser may confirm, correct or withdraw the detector's kind.
        """
        return self.naming or Belief(self.kind, min(self.detector_score, 1.0) if self.kind else 0.0)

    @property
    def description(self) -> tuple[str | None, str | None, float]:
        """Its kind, its name, and the confidence in the last of these that it has."""
        kind, confidence = self.belief
        named = [answer for answer in self.answers.values() if answer.kind != kind]
        name, confidence = (
            (self.name, self.likeness) if self.name else named[-1] if named else (None, confidence)
        )
        return kind, name, round(float(confidence), 3)

    @property
    def is_wanted(self) -> bool:
        """Whether it matches words that are looked for, or was made for a place that did.

        In a room, no other mask takes it in.
        """
        return bool(self.answers) or self.gaze is not None

    @property
    def is_carried(self) -> bool:
        """Whether it is visible or tentative, so that its mask moves with it from frame to frame."""
        return self.state is State.VISIBLE or self.state is State.TENTATIVE

    @property
    def is_sure(self) -> bool:
        """Whether it is taken for a real, whole thing: it has a kind or a high score."""
        return self.kind is not None or self.score > _SURE

    @property
    def is_whole_person(self) -> bool:
        """Whether it is a person with a good mask. A doubtful one is most often an arm and what it holds."""
        return is_person(self.kind) and self.fit >= GOOD_FIT

    @property
    def is_agreed(self) -> bool:
        """Whether the figure network and the detector have both lately found this same mask.

        It is then neither a part nor a group. Never true of a person.
        """
        times = (self.found_at.get(source, -math.inf) for source in (Source.FIGURE, Source.DETECTOR))
        return self.observed_at - min(times) < _LATELY and not is_person(self.kind)

    @property
    def is_moving(self) -> bool:
        return self.moves and math.hypot(*self.kalman.velocity) > _MOVING_SPEED * self.kalman.size

    @property
    def is_unchanged(self) -> bool:
        return self.is_carried and self.mask.similarity > UNCHANGED and not self.is_moving

    @property
    def fits(self) -> bool:
        """Whether it is visible or tentative, and its mask's colours still match the picture."""
        return self.is_carried and self.mask.similarity > FITTING

    def looks_like(self, other: "Track") -> bool:
        pairs = zip(self.embeddings, other.embeddings, strict=False)
        return any(a @ b > _ALIKE for a, b in pairs)

    def time_missing(self, t: float) -> float:
        """The seconds for which it has not been shown, though it could have been."""
        if self.label or self.state is State.OUT_OF_VIEW:
            return 0.0
        return t - max(self.seen_at, self.expected_at)

    def note_motion(self, moves: bool, t: float) -> None:
        self.moved_at = t if moves else self.moved_at
        self.moves = t - self.moved_at < _UNCONFIRMED_TIME

    def take_mask(self, new: Observation) -> None:
        """Replace its mask with the observation's, and update its filter and score.

        If the old mask still fitted, the change of centre is not taken for motion, except between two whole
        detections of a moving thing.
        """
        old, mask = self.mask, new.mask
        measured = new.source is self.source is Source.DETECTOR and self.moves
        if self.fits and not (measured and not (old.was_truncated or mask.was_truncated)):
            (x, y), (new_x, new_y) = old.centre(), mask.centre()
            self.kalman.shift(new_x - x, new_y - y)
        else:
            self.kalman.correct(mask.centre())
        self.kalman.size += (mask.size() - self.kalman.size) * (1 - DECAY if self.views > 1 else 1)
        self.gaze, self.enlarged = None, 1.0
        self.mask, self.source, self.given = mask, new.source, new.given
        self.fit = new.fit
        self.score = new.score if new.source is Source.REGION else max(new.score, DECAY * self.score)

    def magnify(self, ratio: float) -> None:
        """Scale its lengths and speeds, as a lens zooms. Its place and its mask are left to the room."""
        kalman = self.kalman
        kalman.velocity, self.step, self.travel = (
            (x * ratio, y * ratio) for x, y in (kalman.velocity, self.step, self.travel)
        )
        self.gaze = self.gaze and (self.gaze[0] * ratio, self.gaze[1] * ratio)
        kalman.size, self.enlarged = kalman.size * ratio, self.enlarged * ratio

    def reshape(self, mask: PlacedMask) -> None:
        """Replace its mask with one traced around it, which counts as neither an observation nor motion."""
        (x, y), (new_x, new_y) = self.mask.centre(), mask.centre()
        self.kalman.shift(new_x - x, new_y - y)
        self.mask = mask

    def learn(self, new: Observation, t: float) -> None:
        self.views, self.observed_at = self.views + 1, t
        if new.fit >= GOOD_FIT and new.mask.iou(self.mask) > SAME_IOU:
            self.found_at[new.source] = t
        share = 1 / min(self.views, _APPEARANCE_VIEWS)
        self.colours = self.colours + share * (new.mask.colours - self.colours)
        if new.embedding is not None and not (new.source is Source.REGION and self.detected):
            mean = self.embeddings[0] if self.embeddings else new.embedding
            mean = mean + share * (new.embedding - mean)
            self.embeddings = [mean / np.linalg.norm(mean), new.embedding]

    def vote(self, kind: str | None, score: float = 0.0, fit: float = 1.0) -> None:
        """Add a detector run's vote for a kind, and fade the earlier votes. None is no vote.

        `score` is the observation's: the geometric mean of the box's score and its mask's `fit`.
        """
        self.votes = {other: DECAY * votes for other, votes in self.votes.items() if votes > _LEAST_VOTES}
        if kind is not None and self.kind in self.votes and kind not in self.votes:
            # One box does not overturn a kind, but is kept in mind for the next two looks.
            self.votes[kind] = min(_LEAST_VOTES / DECAY**2, self.votes[self.kind] * DECAY)
        elif kind is not None:
            self.votes[kind] = self.votes.get(kind, 0) + score
        self.kind = max(self.votes, key=self.votes.__getitem__, default=None)
        if kind == self.kind:
            self.kind_score, self.detector_score = score, score**2 / max(fit, 1e-6)

    def forget_kind(self) -> None:
        self.votes, self.kind, self.crop, self.naming = {}, None, None, None

    def absorb(self, other: "Track") -> None:
        """End a duplicate track. Take its kind if this has none, and its mask if only that one is whole."""
        other.state = State.ENDED
        if self.mask.was_truncated and not other.mask.was_truncated and other.mask.area > self.mask.area:
            self.reshape(other.mask)
        if other.kind and not self.kind:
            self.votes, self.kind = other.votes, other.kind
            self.kind_score, self.detector_score = other.kind_score, other.detector_score
            self.detected, self.zoom_only = True, other.zoom_only

    def relocate(self, mask: PlacedMask) -> None:
        """Restart its Kalman filter at `mask`. It keeps its velocity, of which a gap says nothing."""
        self.kalman, self.step = KalmanFilter(mask.centre(), self.kalman.size, self.velocity), (0.0, 0.0)
