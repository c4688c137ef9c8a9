"""The attended object of each shift, cut from its frame."""

from pathlib import Path

from rtattn.image_files import encode_image
from rtattn.recording.moments import Moment
from rtattn.recording.outputs import write_file

PATTERN = "frame*-id*.png"


def save_crop(folder: Path, moment: Moment) -> None:
    """Its name holds the `frame` and `id` of the shift event, and its pixels are that event's `box`."""
    item = moment.scene.attended
    if item is not None and moment.scene.shifted and moment.image is not None:
        x, y, width, height = item.box
        write_file(
            folder / f"frame{moment.frame:06}-id{item.id}.png",
            encode_image(moment.image[y : y + height, x : x + width], ".png"),
        )
