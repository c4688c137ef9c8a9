"""What `run`, `replay` and `node` share: filling in, guarding the outputs, and supervising."""

import os
import signal
import tempfile
from importlib.util import find_spec
from pathlib import Path

from msgspec.structs import replace

from rtattn.cli.options import check_text_name, default_source
from rtattn.display.screen import screen_problem
from rtattn.errors import RtattnError, missing_extra
from rtattn.recording.outputs import check_outputs, check_picture_name, unused_name
from rtattn.settings import Settings
from rtattn.sources.listing import source_files


def fill_in(settings: Settings) -> tuple[Settings, list[str]]:
    """Decide what the user left open, by what this machine has, and say what was decided."""
    chosen, remarks = settings.run, []
    if chosen.source is None:
        chosen = replace(chosen, source=default_source(settings))
        if chosen.source == "demo":
            remarks.append("No camera was found, so this is the built-in demo scene.")
    if not (chosen.headless or chosen.web) and (problem := screen_problem()):
        chosen = replace(chosen, headless=True)
        remarks.append(
            f"No screen ({problem}), so the shifts are printed as they come. "
            "To watch in a browser, add --web."
        )
    watched = chosen.web or not chosen.headless
    if chosen.source == "demo" and not watched and chosen.picture is None:
        chosen = replace(chosen, picture=_unused_picture_name())
    if chosen.pace is None:
        chosen = replace(chosen, pace="realtime" if watched or chosen.source == "demo" else "fast")
    return replace(settings, run=replace(chosen, headless=chosen.headless or chosen.web)), remarks


def check_run(settings: Settings, config: Path | None) -> None:
    """Before any process starts, and so before a head is switched on or a file is touched."""
    chosen, sources = settings.run, source_files(str(settings.run.source))
    named = [
        settings.camera.calibration,
        settings.head.calibration,
        settings.simulation.panorama,
        *settings.recognition.find,
    ]
    outputs = {
        "--stats": chosen.stats,
        "--picture": chosen.picture,
        "--record": chosen.record,
        "--output": chosen.output,
        "--summary": chosen.summary,
    }
    check_outputs([chosen.events, *outputs.values()], [*sources, config, *named])
    for name in filter(None, (chosen.picture, chosen.summary)):
        check_picture_name(name)
    for flag, suffix in (("--record", ".mcap"), ("--output", ".mp4")):
        if (path := outputs[flag]) is not None and Path(path).suffix.lower() != suffix:
            raise RtattnError(f"{flag} cannot write {path}: end its name in {suffix}")
    check_text_name("--events", chosen.events)
    check_text_name("--stats", chosen.stats)
    if chosen.output is not None:
        _check_video(Path(chosen.output))
    if chosen.crops is not None:
        _check_crops(Path(chosen.crops), sources)
    if settings.head.driver is not None:
        from rtattn.gaze.heads.opening import check_driver
        from rtattn.geometry.lens_files import read_lens

        check_driver(settings.head.driver)
        if settings.camera.calibration is not None:
            read_lens(Path(settings.camera.calibration))


def supervise(settings: Settings, remarks: list[str], nodes: tuple[str, ...], local: tuple[str, ...]) -> None:
    from rtattn.cli.terminal import Terminal
    from rtattn.pipeline.supervisor import Supervisor
    from rtattn.pipeline.topology import PLAYER

    with Terminal(settings.run, remarks, PLAYER in nodes) as terminal:
        supervisor = Supervisor(settings, terminal, nodes, local)
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            under_nohup = name == "SIGHUP" and number and signal.getsignal(number) is signal.SIG_IGN
            if number and not under_nohup:
                signal.signal(number, lambda *_: supervisor.request_stop())
        supervisor.run()


def _check_video(path: Path) -> None:
    if find_spec("av") is None:
        raise missing_extra("--output", "video", ImportError("PyAV is not installed"))
    if path.is_file():
        from rtattn.export.video import is_footage

        if is_footage(path):
            raise RtattnError(f"--output would overwrite the video {path}: choose another name, or delete it")


def _check_crops(folder: Path, sources: list[Path]) -> None:
    from rtattn.export.crops import PATTERN

    if folder.exists() and not folder.is_dir():
        raise RtattnError(f"--crops names the file {folder}: name a folder")
    if any(folder.glob(PATTERN)) or (
        folder.exists() and len(sources) > 1 and folder.samefile(sources[0].parent)
    ):
        raise RtattnError(f"{folder} holds the source or earlier crops: name another folder, or empty it")
    check_outputs([folder / "crop" if folder.exists() else folder], [])


def _unused_picture_name() -> str:
    folder = Path() if os.access(".", os.W_OK) else Path(tempfile.gettempdir())
    return str(unused_name(folder / "scan-path.png"))
