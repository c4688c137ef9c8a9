"""Writes the overlay as a video, the attended objects' crops, and the summary picture."""

import os
from pathlib import Path

from rtattn.export.exports import Exports
from rtattn.pipeline.links import Links
from rtattn.pipeline.sink import run_sink, successor_name
from rtattn.settings import Settings


def run(links: Links, settings: Settings) -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # analysis comes first
    chosen = settings.run
    video, summary = (
        successor_name(name, links.plan.restarts) if name else None
        for name in (chosen.output, chosen.summary)
    )
    crops = Path(chosen.crops) if chosen.crops else None
    run_sink(links, "exported", lambda: Exports(video, crops, summary, live=chosen.pace == "realtime"))
