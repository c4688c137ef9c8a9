"""`rtattn scan`"""

import itertools
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from rtattn.cli.support.checks import check_text_name
from rtattn.cli.support.console import emit, say
from rtattn.cli.support.model_offer import offer_models
from rtattn.cli.support.options import (
    Assignments,
    Config,
    DeviceName,
    Events,
    Find,
    LookFor,
    Preset,
    settings_from,
    sought_flags,
)
from rtattn.core.errors import RtattnError
from rtattn.core.settings.schema import PRESETS
from rtattn.recording.outputs import check_outputs, make_folder


def scan(
    images: Annotated[list[Path], Argument(help="Images, folders or globs.")],
    shifts: Annotated[int, Option(min=1, help="How many objects to attend in each.")] = 5,
    out: Annotated[Path, Option(metavar="FOLDER", help="Where NAME-scan.png is written for each.")] = Path(),
    preset: Preset = None,
    config: Config = None,
    assignments: Assignments = None,
    device: DeviceName = None,
    events: Events = None,
    find: Find = None,
    look_for: LookFor = None,
    compare: Annotated[bool, Option("--compare", help="Draw all the presets side by side.")] = False,
) -> None:
    """Draw the scan path of still images. One that cannot be read is named, and the rest go on."""
    from rtattn.capture.files.listing import MEDIA_SUFFIXES, find_images
    from rtattn.compute.model_files import missing_models_hint
    from rtattn.core.images.files import read_image
    from rtattn.core.images.formats import STILL_SUFFIXES
    from rtattn.core.images.resolution import shrink
    from rtattn.core.records import caption
    from rtattn.display.overlay import draw_scan, save_picture, side_by_side
    from rtattn.pipeline.single_process.chain import Chain
    from rtattn.recording.events import EventFile, Shift

    if compare and preset is not None:
        raise RtattnError("--compare draws every preset: leave --preset out")
    flags = {"device": device} | sought_flags(find, look_for)
    variants = [
        settings_from(name, config, assignments, flags) for name in (PRESETS if compare else [preset])
    ]
    settings = variants[0]
    paths = [
        path
        for given in images
        for path in find_images(given)
        if path == given or not path.name.endswith(("-scan.png", "-compare.png"))
    ]
    pictures = _picture_paths(paths, out, "compare" if compare else "scan")
    make_folder(out)
    check_outputs([events, *pictures], [*paths, config, *settings.recognition.find])
    check_text_name("--events", events)
    offer_models(settings)
    chains = {each.preset: Chain(each) for each in variants}
    log = None
    failed = False
    for index, (path, picture) in enumerate(zip(paths, pictures, strict=True)):
        try:
            image = read_image(path)
        except RtattnError as error:
            video = path.is_file() and path.suffix.lower() in MEDIA_SUFFIXES - STILL_SUFFIXES
            say(f"rtattn: {path} is a video: use `rtattn run`" if video else f"rtattn: {error}")
            failed = True
            continue
        if log is None:  # only now, so that a wrong name costs one line and no earlier events
            log = EventFile(events)
            for remark in filter(None, (chains[settings.preset].remark, missing_models_hint(settings))):
                say(remark)
        panels, lines = {}, []
        for name, chain in chains.items():
            scene, order = chain.scan(shrink(image, 0.0), shifts, image)
            objects = [scene.objects[place] for place in order]
            for thing in objects:
                log.add(
                    Shift.onto(thing, index, 0.0), image=str(path), **({"preset": name} if compare else {})
                )
            panels[name] = draw_scan(image, scene, order)
            stops = ", ".join(f"({thing.x:.0f}, {thing.y:.0f}) {caption(thing)}" for thing in objects)
            lines.append(f"\n  {name:<13}" * compare + " " + (stops or "nothing draws attention"))
        save_picture(picture, side_by_side(panels) if compare else panels[settings.preset])
        (say if log.on_standard_output else emit)(f"{path} -> {picture}:{''.join(lines)}")
    if log is not None:
        log.close()
    if failed:
        raise Exit(1)


def _picture_paths(paths: list[Path], folder: Path, suffix: str) -> list[Path]:
    """A name for each picture that neither another picture nor an input has."""
    taken, pictures = {path.absolute() for path in paths}, []
    for path in paths:
        names = (folder / f"{path.stem}{'' if n == 1 else f'-{n}'}-{suffix}.png" for n in itertools.count(1))
        pictures.append(next(name for name in names if name.absolute() not in taken))
        taken.add(pictures[-1].absolute())
    return pictures
