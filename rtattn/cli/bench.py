"""`rtattn bench`"""

import os
from typing import Annotated

from msgspec.structs import replace
from typer import Argument

from rtattn.cli.support.options import Assignments, Config, DeviceName, Preset, settings_from
from rtattn.core.errors import RtattnError
from rtattn.pipeline.supervision.processes import ONE_THREAD
from rtattn.pipeline.supervision.supervisor import Observer, Supervisor
from rtattn.pipeline.topology import stages_for
from rtattn.recording.stats import Stats

_CAPTION = "The last two are generated, at 640x480, and timed as on one thread."


def bench(
    source: Annotated[
        str, Argument(help="A video, a ROS bag or an image folder; or demo, which is 640x480.")
    ] = "demo",
    preset: Preset = None,
    config: Config = None,
    assignments: Assignments = None,
    device: DeviceName = None,
) -> None:
    """Time each stage on one thread, the whole chain through its processes, a busy scene and a head."""
    from rich.console import Console
    from rich.table import Column, Table

    os.environ.update(ONE_THREAD)
    from rtattn.capture.files.recorded_camera import recorded_camera
    from rtattn.cli.support.scene_times import time_scenes
    from rtattn.cli.support.stage_times import time_stages  # its libraries read that as they load
    from rtattn.core.settings.loading import given_keys

    settings = settings_from(preset, config, assignments, {"device": device})
    settings = replace(
        settings,
        run=type(settings.run)(source=source, headless=True, pace="fast", topic=settings.run.topic),
        head=type(settings.head)(),
    )
    with recorded_camera(settings, given_keys(config, assignments or ())) as (settings, _):
        stages, pipeline_run = time_stages(settings), _StatsCollector()
        nodes = stages_for(settings)
        Supervisor(settings, pipeline_run, nodes, nodes).run()
    if pipeline_run.stats is None:
        raise RtattnError("the run through the processes gave no figures: try `rtattn run` on this source")
    scenes = time_scenes(settings)
    title = f"{settings.preset}, {pipeline_run.stats.width}x{pipeline_run.stats.height}"
    columns = (Column(name, justify="right") for name in ("ms a frame", "frames run", "fps"))
    table = Table("", *columns, title=title, caption=_CAPTION)
    for stage in stages:
        style = "dim" if stage.is_part else None
        table.add_row(stage.name, f"{1000 * stage.seconds:.2f}", f"{stage.share:.0%}", style=style)
    total = sum(stage.seconds for stage in stages if not stage.is_part)
    table.add_row("all of them, on one thread", *_cells(total))
    table.add_row("through the processes", *_cells(1 / pipeline_run.stats.fps), end_section=True)
    table.add_row("a busy scene", *_cells(scenes.busy))
    ratio = scenes.resting_head / scenes.no_pose
    table.add_row(f"a resting head, {ratio:.2f} times no pose", *_cells(scenes.resting_head))
    Console().print(table)


def _cells(seconds: float) -> tuple[str, str, str]:
    return f"{1000 * seconds:.2f}", "", f"{1 / seconds:.0f}"


class _StatsCollector(Observer):
    stats: Stats | None = None

    def finished(self, stats: Stats) -> None:
        self.stats = stats
