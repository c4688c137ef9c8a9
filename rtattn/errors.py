"""The error that users are meant to read."""

import sys
from collections.abc import Iterable
from difflib import get_close_matches

from rtattn.redaction import without_passwords


class RtattnError(ValueError):
    """Bad input or a failed run. The message is one line that names the cause and the mend."""

    def __init__(self, message: str = "") -> None:
        super().__init__(without_passwords(message))


def unknown(kind: str, name: object, known: Iterable[str]) -> RtattnError:
    """An error for a name that is not among `known`, pointing to the nearest one."""
    choices = list(known)
    nearest = get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    return RtattnError(f"unknown {kind} {name!r}: {hint}")


def missing_extra(what: str, extra: str, error: ImportError) -> RtattnError:
    cause = str(error).strip().partition("\n")[0]
    command = f'{sys.executable} -m pip install -e ".[{extra}]"'
    return RtattnError(f"{what} needs the {extra} extra ({cause}): in rtattn's folder, run `{command}`")


def missing_library(error: ImportError) -> RtattnError:
    """An error for a failed import. opencv-python needs system libraries that slim systems lack."""
    cause = str(error).strip().partition("\n")[0]
    if ".so" in cause and "cannot open" in cause:
        return RtattnError(
            f"{cause}: install the packages libgl1 and libglib2.0-0, or your system's equivalents"
        )
    return RtattnError(f"{cause}: install rtattn again with its dependencies")
