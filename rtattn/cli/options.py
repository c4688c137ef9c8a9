"""Options that several commands share."""

import errno
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Option

from rtattn.errors import RtattnError
from rtattn.recording.outputs import write_failure
from rtattn.settings import Settings, load_settings
from rtattn.settings.loading import parse_assignment
from rtattn.settings.schema import PRESETS

Preset = Annotated[str | None, Option(metavar="NAME", help=f"One of: {', '.join(PRESETS)}.")]
Config = Annotated[Path | None, Option(metavar="FILE", help="A TOML file of settings.")]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="One setting, such as selection.dwell=1.")
]
DeviceName = Annotated[str | None, Option(metavar="auto|cpu|cuda", help="Where the kernels run.")]
Find = Annotated[
    list[Path] | None,
    Option(metavar="PICTURE", help="Look for what this picture shows, and name it. Repeatable."),
]
File = Path | None
Headless = Annotated[bool, Option("--headless", help="Open no window, and print the shifts.")]
Web = Annotated[bool, Option("--web", help="Watch in a browser, and not in a window.")]
Events = Annotated[
    File, Option(metavar="FILE", help="Write the shifts as JSON Lines or .csv; - for standard output.")
]
Stats = Annotated[File, Option(metavar="FILE", help="Write the run's figures as JSON.")]
Picture = Annotated[File, Option(metavar="FILE", help="Save the last frame with its scan path.")]
Output = Annotated[File, Option(metavar="FILE.mp4", help="Write the overlay as a video.")]
Crops = Annotated[File, Option(metavar="FOLDER", help="Save the object of each shift, cut from its frame.")]
Summary = Annotated[File, Option(metavar="FILE", help="Save one picture with a heat map and a timeline.")]
Item = TypeVar("Item")


def run_flags(**flags: object) -> dict[str, Any]:
    """As settings of the section `run`. A switch that is off was not given."""
    return {f"run.{key}": None if value is False else value for key, value in flags.items()}


def check_text_name(flag: str, name: str | Path | None) -> None:
    """An input that is typed after an output's flag must not be overwritten."""
    from rtattn.sources.listing import MEDIA_SUFFIXES

    if name is not None and Path(name).suffix.lower() in MEDIA_SUFFIXES and Path(name).is_file():
        raise RtattnError(f"{flag} would overwrite {name} with text: give the flag a name of its own")


def with_bar(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    from rich.console import Console
    from rich.progress import track

    return track(items, f"{description:<20}", total, console=Console(stderr=True))


def settings_from(
    preset: str | None, config: Path | None, assignments: list[str] | None, flags: dict[str, Any]
) -> Settings:
    """Flags that were given beat `--set`, which beats the file."""
    given = {key: value for key, value in flags.items() if value is not None}
    return load_settings(preset, config, dict(map(parse_assignment, assignments or ())) | given)


def default_source(settings: Settings) -> str | int:
    from rtattn.sources.camera import working_cameras

    if settings.head.driver == "simulated":
        return "room"
    camera = next(working_cameras(), None)
    if camera is None and settings.head.driver is not None:
        raise RtattnError("no camera was found for the head: plug it in, or name it as the source")
    return "demo" if camera is None else camera


def emit(line: str) -> bool:
    """Print a result. False if nobody reads any more, as after `| head`; later lines are then discarded."""
    try:
        print(line, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno not in (errno.EPIPE, errno.EIO):
            raise write_failure("standard output", error) from None
        return False
    return True


def say(text: str) -> None:
    """For the user's eyes; standard output is kept for results."""
    with suppress(OSError):  # the terminal may be gone
        print(text, file=sys.stderr, flush=True)
