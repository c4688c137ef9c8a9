"""Writes the run into an MCAP file."""

from rtattn.core.settings import Settings
from rtattn.pipeline.node_parts.sink import run_sink, successor_name
from rtattn.pipeline.supervision.priority import let_analysis_go_first
from rtattn.pipeline.transport.links import Links
from rtattn.recording.mcap.writer import RecordingWriter


def run(links: Links, settings: Settings) -> None:
    let_analysis_go_first()
    path = successor_name(str(settings.run.record), links.plan.restarts)
    run_sink(links, "recorded", lambda: RecordingWriter(path, settings))
