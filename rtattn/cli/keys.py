"""`rtattn keys`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtattn.cli.support.console import say
from rtattn.recording.outputs import make_folder


def keys(
    names: Annotated[
        list[str] | None,
        Argument(metavar="NAME...", help="One for each machine.", show_default="robot workstation"),
    ] = None,
    out: Annotated[Path, Option(metavar="FOLDER", help="Where the keys are written.")] = Path("keys"),
) -> None:
    """Make the keys that encrypt links between hosts and keep strangers out."""
    from rtattn.pipeline.transport.curve import make_key

    make_folder(out)
    for name in dict.fromkeys(names or ("robot", "workstation")):
        make_key(out, name)
        say(f"Wrote {out / name}.key, and {name}.key_secret beside it.")
    say(
        "Give every machine a folder with all the .key files and only its own .key_secret, and name it in "
        "network.keys."
    )
