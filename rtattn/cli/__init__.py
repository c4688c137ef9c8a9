"""The `rtattn` command: one module a subcommand, each importing what it needs only when it runs."""

import os
import sys

import typer

from rtattn.cli import bench, doctor, faces, run, scan
from rtattn.errors import RtattnError, missing_library

app = typer.Typer(
    help="Real-time visual attention.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (run.run, scan.scan, bench.bench, doctor.doctor):
    app.command()(command)
app.add_typer(faces.app, name="faces")


def main() -> None:
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")  # its failures come back as our own messages
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    try:
        app(prog_name="rtattn")
    except RtattnError as error:
        sys.exit(f"rtattn: {error}")
    except ImportError as error:
        sys.exit(f"rtattn: {missing_library(error)}")
