"""`rtattn faces`"""

from typing import Annotated

import typer

app = typer.Typer(help="The face detector's model.", no_args_is_help=True)


@app.command()
def install(
    url: Annotated[
        str | None, typer.Option(help="A mirror of the same file; its hash is checked too.")
    ] = None,
) -> None:
    """Download the YuNet face detector, once. Runs then use it by themselves."""
    from rtattn.saliency import face_model

    fetched = face_model.install(url or face_model.URL)
    print(f"The face detector is {'now' if fetched else 'already'} at {face_model.installed_path()}")
