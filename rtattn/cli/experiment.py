"""`rtattn experiment`"""

from importlib import import_module
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
from typer import Argument, Option

from rtattn.cli.support.console import emit, say, with_bar
from rtattn.core.errors import missing_extra, unknown
from rtattn.papers import NAMES
from rtattn.recording.outputs import check_outputs, make_folder, write_file

if TYPE_CHECKING:
    from rtattn.papers.outcome import Outcome

_VERDICTS = {True: "reproduced", False: "NOT REPRODUCED", None: ""}


def experiment(
    name: Annotated[str, Argument(help=f"One of: {', '.join(NAMES)}.")],
    out: Annotated[Path, Option(metavar="FOLDER", help="Where NAME.png and NAME.json are written.")] = Path(),
    seed: Annotated[int, Option(min=0, help="For the generated stimuli.")] = 0,
    quick: Annotated[bool, Option("--quick", help="A small version, in seconds.")] = False,
) -> None:
    """Rerun a paper's experiment, and set its numbers beside the paper's claims."""
    import numpy as np

    from rtattn.papers.outcome import ExperimentOptions

    if name not in NAMES:
        raise unknown("experiment", name, NAMES)
    numbers = out / f"{name}.json"
    figure = out / f"{name}.png"
    draws = find_spec("matplotlib") is not None
    make_folder(out)
    check_outputs([numbers, figure], [])
    if not draws:
        say(
            "Only the numbers will be written: "
            f"{missing_extra('the figure', 'plots', ImportError('no matplotlib'))}"
        )
    options = ExperimentOptions(quick, np.random.default_rng(seed), with_bar)
    outcome: Outcome = import_module(f"rtattn.papers.{name.replace('-', '_')}.experiment").run(options)
    record = {
        "experiment": name,
        "seed": seed,
        "quick": quick,
        "findings": outcome.findings,
        "numbers": outcome.numbers,
    }
    write_file(numbers, msgspec.json.format(msgspec.json.encode(record)) + b"\n")
    for finding in outcome.findings:
        emit(f"{finding.what}\n    paper: {finding.claim}")
        emit(f"    here:  {finding.measured}    {_VERDICTS[finding.holds]}".rstrip())
    if draws:
        write_file(figure, _picture(name, outcome))
    say(f"Wrote {numbers}" + f" and {figure}" * draws)


def _picture(name: str, outcome: "Outcome") -> bytes:
    from matplotlib.figure import Figure

    figure, data = Figure((13, 8), layout="constrained"), BytesIO()
    figure.suptitle(name)
    outcome.draw(figure)
    figure.savefig(data, format="png", dpi=110)
    return data.getvalue()
