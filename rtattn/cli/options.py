"""Options that several commands share."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from rtattn.settings import Settings, load_settings
from rtattn.settings.loading import parse_assignment
from rtattn.settings.schema import PRESETS

Preset = Annotated[str | None, Option(metavar="NAME", help=f"One of: {', '.join(PRESETS)}.")]
Config = Annotated[Path | None, Option(metavar="FILE", help="A TOML file of settings.")]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="One setting, such as selection.dwell=1.")
]
DeviceName = Annotated[str | None, Option(metavar="auto|cpu|cuda", help="Where the kernels run.")]
Events = Annotated[Path | None, Option(metavar="FILE", help="Write the shifts as JSON Lines.")]


def settings_from(
    preset: str | None, config: Path | None, assignments: list[str] | None, flags: dict[str, Any]
) -> Settings:
    """Flags that were given beat `--set`, which beats the file."""
    given = {key: value for key, value in flags.items() if value is not None}
    return load_settings(preset, config, dict(map(parse_assignment, assignments or ())) | given)


def say(text: str) -> None:
    """For the user's eyes; standard output is kept for results."""
    print(text, file=sys.stderr, flush=True)
