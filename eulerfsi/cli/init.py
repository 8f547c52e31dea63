"""`eulerfsi init`."""

from pathlib import Path
from typing import Annotated

import typer

from eulerfsi.errors import CaseError


def init_command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name from `eulerfsi cases`.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: NAME.toml.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing file.")] = False,
) -> None:
    """Write a built-in case's file, to edit."""
    from eulerfsi.case import builtin_text

    text = builtin_text(name)
    path = (output or Path(f"{name}.toml")).expanduser()
    try:
        with path.open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise CaseError(f"{path} already exists. Name another file with -o, or add --overwrite.") from None
    except OSError as error:
        raise CaseError(f"{path} cannot be written: {error.strerror}. Name another file with -o.") from None
    typer.echo(f"Wrote {path}. Run it with: eulerfsi run {path}")
