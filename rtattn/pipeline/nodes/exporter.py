"""Writes the overlay as a video, the attended objects' crops, and the summary picture."""

from pathlib import Path

from rtattn.core.settings import Settings
from rtattn.display.export.exports import Exports
from rtattn.pipeline.node_parts.sink import run_sink, successor_name
from rtattn.pipeline.supervision.priority import let_analysis_go_first
from rtattn.pipeline.transport.links import Links
from rtattn.recording.mcap.part_names import parts_of


def run(links: Links, settings: Settings) -> None:
    let_analysis_go_first()
    chosen = settings.run
    video, summary = (
        successor_name(name, links.plan.restarts) if name else None
        for name in (chosen.output, chosen.summary)
    )
    crops = Path(chosen.crops) if chosen.crops else None
    source = str(chosen.source)
    in_parts = source.lower().endswith(".mcap") and len(parts_of(Path(source).expanduser())) > 1
    fragmented = chosen.pace == "realtime" or in_parts  # either may last for days
    run_sink(links, "exported", lambda: Exports(video, crops, summary, fragmented))
