"""A user's own driver, whose every failure counts as the head's not answering."""

import runpy
from importlib import import_module
from pathlib import Path
from typing import Any

from rtattn.core.errors import RtattnError


class OwnHead:
    def __init__(self, name: str, port: str | None) -> None:
        where, _, self._name = name.rpartition(":")
        try:
            names = (
                runpy.run_path(str(Path(where).expanduser()))
                if where.endswith(".py")
                else vars(import_module(where))
            )
        except Exception as error:
            raise RtattnError(
                f"cannot load head.driver {name} ({error}): write FILE.py:CLASS or MODULE:CLASS"
            ) from None
        if not callable(names.get(self._name)):
            raise RtattnError(f"{where} has no class {self._name!r}: correct head.driver")
        self._head = self._call(f"({port!r})", names[self._name], port)
        for method in ("read", "move", "close"):
            if not callable(getattr(self._head, method, None)):
                raise RtattnError(f"{self._name} has no {method} method: a head needs read, move and close")

    def read(self) -> Any:
        return self._call(".read", self._head.read)

    def move(self, pan: float, tilt: float) -> None:
        self._call(".move", self._head.move, pan, tilt)

    def close(self) -> None:
        self._call(".close", self._head.close)

    def _call(self, what: str, function: Any, *arguments: object) -> Any:
        try:
            return function(*arguments)
        except RtattnError:
            raise
        except Exception as error:
            raise RtattnError(f"{self._name}{what} raised {type(error).__name__}: {error}") from error
