"""From `head.driver` to a head."""

import runpy
from importlib import import_module
from pathlib import Path

from rtattn.errors import RtattnError, missing_extra, unknown
from rtattn.gaze.heads.head import Head
from rtattn.settings import Settings

DRIVERS = ("simulated", "dynamixel", "feetech", "maestro", "visca", "ros2", "zeromq")


def check_driver(name: str | None) -> str:
    if name is None:
        raise RtattnError("no head is set: pass --config launch/robot-head.toml, or set head.driver")
    if name not in DRIVERS and ":" not in name:
        raise unknown("head.driver", name, DRIVERS)
    return name


def open_head(settings: Settings) -> Head:
    name = check_driver(settings.head.driver)
    if name not in DRIVERS:
        return _open_own(name, settings.head.port)
    try:
        module = import_module(f"rtattn.gaze.heads.{name}")
    except ImportError as error:
        raise missing_extra(f"the {name} head", name, error) from None
    head: Head = module.open_head(settings)
    return head


def _open_own(name: str, port: str | None) -> Head:
    where, _, attribute = name.rpartition(":")
    try:
        names = (
            runpy.run_path(str(Path(where).expanduser()))
            if where.endswith(".py")
            else vars(import_module(where))
        )
    except (ImportError, OSError, SyntaxError, ValueError) as error:
        raise RtattnError(
            f"cannot load head.driver {name} ({error}): write FILE.py:CLASS or MODULE:CLASS"
        ) from None
    if not callable(names.get(attribute)):
        raise RtattnError(f"{where} has no class {attribute!r}: correct head.driver")
    try:
        head: Head = names[attribute](port)
    except (OSError, TypeError) as error:
        raise RtattnError(f"{attribute}({port!r}) failed ({error}): it is called with head.port") from None
    if missing := [
        method for method in ("read", "move", "close") if not callable(getattr(head, method, None))
    ]:
        raise RtattnError(f"{attribute} has no {missing[0]} method: a head needs read, move and close")
    return head
