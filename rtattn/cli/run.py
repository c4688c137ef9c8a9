"""`rtattn run`"""

import itertools
import os
import signal
import tempfile
from pathlib import Path
from typing import Annotated

from msgspec.structs import replace
from typer import Argument, Option

from rtattn.cli.options import (
    Assignments,
    Config,
    DeviceName,
    Events,
    Find,
    Preset,
    default_source,
    settings_from,
)
from rtattn.display.screen import screen_problem
from rtattn.recording.outputs import check_outputs, check_picture_name
from rtattn.settings import Settings
from rtattn.sources.listing import source_files


def run(
    source: Annotated[
        str | None,
        Argument(help="Camera number or device, video, image folder or glob, URL, ros2:TOPIC, room or demo."),
    ] = None,
    preset: Preset = None,
    config: Config = None,
    assignments: Assignments = None,
    device: DeviceName = None,
    find: Find = None,
    headless: Annotated[bool, Option("--headless", help="Open no window, and print the shifts.")] = False,
    pace: Annotated[
        str | None,
        Option(
            metavar="realtime|fast", help="Play a file at its own speed, or every frame as fast as possible."
        ),
    ] = None,
    events: Events = None,
    stats: Annotated[Path | None, Option(metavar="FILE", help="Write the run's figures as JSON.")] = None,
    picture: Annotated[
        Path | None, Option(metavar="FILE", help="Save the last frame with its scan path.")
    ] = None,
) -> None:
    """Attend to a camera, a video or a stream. With no source: the first camera, or else a demo."""
    from rtattn.cli.terminal import Terminal
    from rtattn.pipeline.supervisor import Supervisor

    flags = {
        "source": source,
        "headless": headless or None,
        "pace": pace,
        "events": events,
        "stats": stats,
        "picture": picture,
    }
    settings = settings_from(
        preset,
        config,
        assignments,
        {
            "device": device,
            "recognition.find": find or None,
            "run": {key: value for key, value in flags.items() if value is not None},
        },
    )
    if settings.head.driver is not None:
        _check_head(settings)
    settings, remarks = _fill_in(settings)
    chosen = settings.run
    check_outputs(
        [chosen.events, chosen.stats, chosen.picture],
        [
            *source_files(str(chosen.source)),
            config,
            settings.camera.calibration,
            settings.head.calibration,
            settings.simulation.panorama,
            *settings.recognition.find,
        ],
    )
    if chosen.picture is not None:
        check_picture_name(chosen.picture)
    with Terminal(chosen, remarks) as terminal:
        supervisor = Supervisor(settings, terminal)
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            if number and (
                name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN
            ):  # as under nohup
                signal.signal(number, lambda *_: supervisor.request_stop())
        supervisor.run()


def _check_head(settings: Settings) -> None:
    """Before any process starts, and so before the head is switched on."""
    from rtattn.gaze.heads.opening import check_driver
    from rtattn.geometry.lens_files import read_lens

    check_driver(settings.head.driver)
    if settings.camera.calibration is not None:
        read_lens(Path(settings.camera.calibration))


def _fill_in(settings: Settings) -> tuple[Settings, list[str]]:
    """Decide what the user left open, by what this machine has, and say what was decided."""
    chosen, remarks = settings.run, []
    if chosen.source is None:
        chosen = replace(chosen, source=default_source(settings))
        if chosen.source == "demo":
            remarks.append("No camera was found, so this is the built-in demo scene.")
    if not chosen.headless and (problem := screen_problem()):
        chosen = replace(chosen, headless=True)
        remarks.append(f"No screen ({problem}), so the shifts are printed as they come.")
    if chosen.source == "demo" and chosen.headless and chosen.picture is None:
        chosen = replace(chosen, picture=_unused_picture_name())
    if chosen.pace is None:
        chosen = replace(chosen, pace="fast" if chosen.headless and chosen.source != "demo" else "realtime")
    return replace(settings, run=chosen), remarks


def _unused_picture_name() -> str:
    folder = Path() if os.access(".", os.W_OK) else Path(tempfile.gettempdir())
    paths = (folder / ("scan-path.png" if n == 1 else f"scan-path-{n}.png") for n in itertools.count(1))
    return str(next(path for path in paths if not path.exists()))
