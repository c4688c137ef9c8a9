"""A little state that a node leaves in the run's folder, for its successor if it dies."""

from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

from rtattn.core.errors import RtattnError
from rtattn.pipeline.topology import Plan
from rtattn.pipeline.transport.wire import decode, encode, topic

State = TypeVar("State")


class Checkpoint(Generic[State]):
    def __init__(self, plan: Plan, state_type: type[State]) -> None:
        self._state_type = state_type
        self._path = Path(plan.folder, f"{topic(state_type).decode()}.state")

    def load(self) -> State | None:
        try:
            state: State = decode(self._path.read_bytes().split(b"\n", 2), [self._state_type])
        except (OSError, RtattnError):
            return None
        return state

    def save(self, state: State) -> None:
        with suppress(OSError):  # a full temporary folder must not end a healthy run
            (draft := self._path.with_suffix(".new")).write_bytes(b"\n".join(encode(state)))
            draft.replace(self._path)
