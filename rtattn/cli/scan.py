"""`rtattn scan`"""

import itertools
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from rtattn.cli.options import Assignments, Config, DeviceName, Events, Preset, emit, say, settings_from
from rtattn.errors import RtattnError
from rtattn.recording.outputs import check_outputs, write_failure


def scan(
    images: Annotated[list[Path], Argument(help="Images, folders or globs.")],
    shifts: Annotated[int, Option(min=1, help="How many objects to attend in each.")] = 5,
    out: Annotated[Path, Option(metavar="FOLDER", help="Where NAME-scan.png is written for each.")] = Path(),
    preset: Preset = None,
    config: Config = None,
    assignments: Assignments = None,
    device: DeviceName = None,
    events: Events = None,
) -> None:
    """Draw the scan path of still images. One that cannot be read is named, and the rest go on."""
    from rtattn.chain import Chain
    from rtattn.display.overlay import draw_scan, save_picture
    from rtattn.recording.events import EventFile, Shift
    from rtattn.resolution import shrink
    from rtattn.saliency.face_model import missing_model_hint
    from rtattn.sources.images import read_image
    from rtattn.sources.listing import find_images

    settings = settings_from(preset, config, assignments, {"device": device})
    paths = [
        path
        for given in images
        for path in find_images(given)
        if path == given or not path.name.endswith("-scan.png")
    ]
    pictures = _picture_paths(paths, out)
    if out.is_file():
        raise RtattnError(f"--out names the file {out}: name a folder")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(out, error) from None
    check_outputs([events, *pictures], [*paths, config])
    chain, log, failed = Chain(settings), None, False
    for index, (path, picture) in enumerate(zip(paths, pictures, strict=True)):
        try:
            image = read_image(path)
        except RtattnError as error:
            say(f"rtattn: {error}")
            failed = True
            continue
        if log is None:  # only now, so that a wrong name costs one line and no earlier events
            log = EventFile(events)
            for remark in filter(None, (chain.remark, missing_model_hint(settings))):
                say(remark)
        scene, order = chain.scan(shrink(image, 0.0), shifts)
        items = [scene.items[place] for place in order]
        for item in items:
            log.add(Shift.onto(item, index, 0.0), image=str(path))
        save_picture(picture, draw_scan(image, scene, order))
        stops = ", ".join(f"({item.x:.0f}, {item.y:.0f}) {item.why}" for item in items)
        (say if log.on_standard_output else emit)(
            f"{path} -> {picture}: {stops or 'nothing draws attention'}"
        )
    if log is not None:
        log.close()
    if failed:
        raise Exit(1)


def _picture_paths(paths: list[Path], folder: Path) -> list[Path]:
    """A name for each picture that neither another picture nor an input has."""
    taken, pictures = {path.absolute() for path in paths}, []
    for path in paths:
        names = (folder / f"{path.stem}{'' if n == 1 else f'-{n}'}-scan.png" for n in itertools.count(1))
        pictures.append(next(name for name in names if name.absolute() not in taken))
        taken.add(pictures[-1].absolute())
    return pictures
