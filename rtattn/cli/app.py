"""The subcommands, gathered."""

from importlib import metadata
from typing import Annotated

import typer

from rtattn.cli import batch, bench, calibrate, doctor, experiment, faces, keys, node, replay, run, scan

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    run.run,
    replay.replay,
    scan.scan,
    batch.batch,
    node.node,
    keys.keys,
    experiment.experiment,
    bench.bench,
    doctor.doctor,
):
    app.command()(command)
app.add_typer(calibrate.app, name="calibrate")
app.add_typer(faces.app, name="faces")


@app.callback(invoke_without_command=True)
def options(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Real-time visual attention."""
    if version:
        print(f"rtattn {metadata.version('rtattn')}")
        raise typer.Exit
