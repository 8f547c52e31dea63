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
    """Write a built-in case's file, to edit, and beside it any file that its shapes are read from."""
    from eulerfsi.case.library import builtin_companions, builtin_text

    text = builtin_text(name)
    path = (output or Path(f"{name}.toml")).expanduser()
    companions = {path.parent / given: file.read_bytes() for given, file in builtin_companions(name).items()}
    try:
        for place, content in companions.items():
            if not overwrite and place.exists() and place.read_bytes() != content:
                raise CaseError(f"{place} already exists. Name a file in another folder with -o, or add --overwrite.")
        with path.open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write(text)
        for place, content in companions.items():
            place.write_bytes(content)
    except FileExistsError:
        raise CaseError(f"{path} already exists. Name another file with -o, or add --overwrite.") from None
    except OSError as error:
        raise CaseError(
            f"{error.filename or path} cannot be written: {error.strerror}. Name another file with -o."
        ) from None
    typer.echo(f"Wrote {' and '.join(map(str, [path, *companions]))}. Run it with: eulerfsi run {path}")
