"""Reading the text files that users write, however their editor saved them."""

import codecs
from pathlib import Path

from rtattn.errors import RtattnError


def read_text(path: Path, kind: str) -> str:
    try:
        data = path.expanduser().read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return data.decode("utf-16" if wide else "utf-8-sig")
    except OSError as error:
        where = "" if path.is_absolute() else f" (it is looked for from the working folder, {Path.cwd()})"
        raise RtattnError(f"cannot read the {kind} file {path}: {error.strerror}{where}") from None
    except UnicodeDecodeError:
        raise RtattnError(f"{path} is not UTF-8 text: save it as UTF-8") from None
