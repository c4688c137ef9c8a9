"""`rtattn bench`"""

import itertools
import os
import time
from collections import Counter
from collections.abc import Callable
from typing import Annotated, Any

from msgspec.structs import replace
from typer import Argument

from rtattn.arrays import Array
from rtattn.cli.console import say
from rtattn.cli.options import Assignments, Config, DeviceName, Preset, settings_from
from rtattn.errors import RtattnError
from rtattn.pipeline.processes import ONE_THREAD
from rtattn.pipeline.supervisor import Observer, Supervisor
from rtattn.pipeline.topology import stages_for
from rtattn.recording.stats import Stats
from rtattn.records import FrameInfo, Glance
from rtattn.settings import Settings

_WARM_UP, _TIMED = 5, 300  # frames


def bench(
    source: Annotated[str, Argument(help="A video or an image folder; or demo, which is 640x480.")] = "demo",
    preset: Preset = None,
    config: Config = None,
    assignments: Assignments = None,
    device: DeviceName = None,
) -> None:
    """Time each stage on one thread, and the whole chain through its processes."""
    from rich.console import Console
    from rich.table import Column, Table

    os.environ.update(ONE_THREAD)
    settings = settings_from(preset, config, assignments, {"device": device})
    settings = replace(
        settings,
        run=type(settings.run)(source=source, headless=True, pace="fast"),
        head=type(settings.head)(),
    )
    stages, piped = _time_stages(settings), _Piped()
    nodes = stages_for(settings)
    Supervisor(settings, piped, nodes, nodes).run()
    if piped.stats is None:
        raise RtattnError("the run through the processes gave no figures: try `rtattn run` on this source")
    title = f"{settings.preset}, {piped.stats.width}x{piped.stats.height}"
    table = Table("", Column("ms a frame", justify="right"), Column("fps", justify="right"), title=title)
    for name, seconds in stages.items():
        table.add_row(name, f"{1000 * seconds:.2f}", "")
    total = sum(stages.values())
    table.add_row("all of them, on one thread", f"{1000 * total:.2f}", f"{1 / total:.0f}")
    table.add_row("through the processes", f"{1000 / piped.stats.fps:.2f}", f"{piped.stats.fps:.0f}")
    Console().print(table)


class _Piped(Observer):
    stats: Stats | None = None

    def finished(self, stats: Stats) -> None:
        self.stats = stats


def _time_stages(settings: Settings) -> dict[str, float]:
    """Mean seconds a frame."""
    import cv2

    from rtattn.chain import Chain
    from rtattn.resolution import shrink
    from rtattn.sources.opening import open_source

    cv2.setNumThreads(1)
    source = open_source(settings, say)
    if source.live:
        raise RtattnError("a live source sets its own pace: time a video, or `rtattn run --stats FILE` it")
    chain = Chain(settings)
    glances, answers = chain.selection.glances, list[Glance]()
    frames = itertools.islice(source.frames(), _WARM_UP + _TIMED)
    say(f"{chain.remark or ''} Timing; the first time, kernels are compiled too ...".strip())
    spent: dict[str, float] = {}
    calls: Counter[str] = Counter()

    def timed(name: str, step: Callable[..., Any], *inputs: Any) -> Any:
        began = time.perf_counter()
        result = step(*inputs)
        calls[name] += 1
        if calls[name] > _WARM_UP:
            spent[name] = spent.get(name, 0) + time.perf_counter() - began
        return result

    def glance(look: Callable[..., Glance], image: Array, frame: FrameInfo) -> None:
        """Waited for at once: in the background it would be timed as a part of the stages."""
        if request := glances.ask(frame):
            answers.append(look(image, frame, request))
        if glances.is_due(frame):
            glances.deliver(answers.pop())

    while reading := timed("reading the source", next, frames, None):
        frame = timed("shrinking", shrink, *reading)
        info, frame = timed("restoring", chain.restorer.update, frame, reading[0])
        if chain.glancing:
            timed("glances", glance, chain.glancing.look, reading[0], info)
        features = timed("saliency", chain.saliency.update, frame)
        segments = timed("segmentation", chain.segmentation.update, frame)
        timed("selection", chain.selection.update, info, features, segments)
    chain.close()
    if "selection" not in spent:
        raise RtattnError(f"{settings.run.source} is too short to time: it needs over {_WARM_UP} frames")
    return {name: seconds / (calls[name] - _WARM_UP) for name, seconds in spent.items()}
