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


def bench(
    source: Annotated[
        str, Argument(help="A video, a ROS bag or an image folder; or demo, which is 640x480.")
    ] = "demo",
    preset: Preset = None,
    config: Config = None,
    assignments: Assignments = None,
    device: DeviceName = None,
) -> None:
    """Time each stage on one thread, and the whole chain through its processes."""
    from rich.console import Console
    from rich.table import Column, Table

    os.environ.update(ONE_THREAD)
    from rtattn.capture.files.recorded_camera import recorded_camera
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
    title = f"{settings.preset}, {pipeline_run.stats.width}x{pipeline_run.stats.height}"
    columns = (Column(name, justify="right") for name in ("ms a frame", "frames run", "fps"))
    table = Table("", *columns, title=title)
    for stage in stages:
        style = "dim" if stage.is_part else None
        table.add_row(stage.name, f"{1000 * stage.seconds:.2f}", f"{stage.share:.0%}", style=style)
    total = sum(stage.seconds for stage in stages if not stage.is_part)
    table.add_row("all of them, on one thread", f"{1000 * total:.2f}", "", f"{1 / total:.0f}")
    table.add_row(
        "through the processes", f"{1000 / pipeline_run.stats.fps:.2f}", "", f"{pipeline_run.stats.fps:.0f}"
    )
    Console().print(table)


class _StatsCollector(Observer):
    stats: Stats | None = None

    def finished(self, stats: Stats) -> None:
        self.stats = stats
