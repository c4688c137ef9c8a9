"""Writes the run into an MCAP file."""

from rtattn.pipeline.links import Links
from rtattn.pipeline.priority import let_analysis_go_first
from rtattn.pipeline.sink import run_sink, successor_name
from rtattn.recording.mcap_writer import RecordingWriter
from rtattn.settings import Settings


def run(links: Links, settings: Settings) -> None:
    let_analysis_go_first()
    path = successor_name(str(settings.run.record), links.plan.restarts)
    run_sink(links, "recorded", lambda: RecordingWriter(path, settings))
