"""All the exports of one run, as one sink."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rtattn.core.images.files import encode_image
from rtattn.display.export.crops import save_crop
from rtattn.display.export.summary import Summary
from rtattn.recording.moments import Moment
from rtattn.recording.outputs import make_folder, write_file


class Exports:
    def __init__(
        self, video: Path | None, crops: Path | None, summary: Path | None, fragmented: bool
    ) -> None:
        self._paths = (video, crops, summary)
        self._crops = crops
        self._summary_path = summary
        self._summary = Summary()
        self._video = None
        if video:
            from rtattn.display.export.video import OverlayVideo

            self._video = OverlayVideo(video, fragmented)
        if crops:
            make_folder(crops)

    def add(self, moment: Moment) -> None:
        if self._video:
            self._video.add(moment)
        if self._crops:
            save_crop(self._crops, moment)
        if self._summary_path:
            self._summary.add(moment)

    def add_command(self, command: dict[str, Any]) -> None:
        pass

    def flush(self) -> None:
        pass

    def close(self) -> list[str]:
        with ExitStack() as finishing:
            if self._video:
                finishing.callback(self._video.close)
            if self._summary_path and (picture := self._summary.picture()) is not None:
                write_file(self._summary_path, encode_image(picture, self._summary_path.suffix))
        return [f"Wrote {', '.join(str(path) for path in self._paths if path)}."]
