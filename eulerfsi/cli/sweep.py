"""`eulerfsi sweep`."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eulerfsi.cli.interruption import resumable
from eulerfsi.cli.options import CaseArgument, JobsOption, SchedulerOption, overrides_in
from eulerfsi.errors import CaseError, SimulationError

if TYPE_CHECKING:
    import xarray as xr


def sweep_command(
    case: CaseArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the results go.")],
    vary: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="KEY=V1,V2,...", help="A key and its values. Repeat it for a grid."),
    ] = None,
    variants: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="In place of --vary: TOML with a table for each member."),
    ] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key in every member.")
    ] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Compute every member afresh.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print nothing but warnings and errors.")] = False,
) -> None:
    """Run variants of a case. Run it again to compute only what is missing or changed."""
    if bool(vary) == bool(variants):
        raise CaseError("Say what to vary with either --vary KEY=V1,V2,... or --variants FILE.")
    asked = _read_variants(variants) if variants else _read_grid(vary or [])
    overrides = overrides_in(assignments)
    from eulerfsi.sweeps.driver import sweep

    warnings.filterwarnings("ignore", ".* of the sweep's members failed")  # they are listed below
    with resumable("The same command, without --overwrite, carries on."):
        table = sweep(
            case,
            asked,
            overrides,
            output=output,
            jobs=jobs,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=not quiet,
        )
    if not quiet:
        typer.echo(f"{output}: {int((table.status == 'complete').sum())} of {table.status.size} members complete.")
    if failures := list(_failures(table)):
        raise SimulationError("\n  ".join(["these members failed:", *failures]))


def _read_grid(texts: list[str]) -> dict[str, Any]:
    from eulerfsi.case import parse_values

    grid = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        if not (key and values):
            raise CaseError(f"--vary: cannot read {text!r}; write KEY=V1,V2,..., as in fluid.viscosity=1,2.")
        if key in grid:
            raise CaseError(f"{key}: is varied twice; give all its values in one --vary.")
        try:
            grid[key] = parse_values(values)
        except CaseError as error:
            raise CaseError(f"{key}: {error}") from None
    return grid


def _read_variants(path: Path) -> dict[str, Any]:
    from eulerfsi.case.sources import read_source

    if not path.expanduser().is_file():
        raise CaseError(f"--variants: there is no file {path}.")
    tables, _ = read_source(path)
    if not tables or not all(isinstance(table, dict) for table in tables.values()):
        raise CaseError(f"--variants: {path} must list each member's keys under its name, such as [coarse].")
    return {name: dict(_dotted(table)) for name, table in tables.items()}


def _dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML nests dotted keys. A table with a `type`, such as a shape, is one value."""
    for key, value in table.items():
        if isinstance(value, dict) and "type" not in map(str.lower, value):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _failures(table: "xr.Dataset") -> Iterator[str]:
    import numpy as np

    dims = table.status.dims
    for place in np.argwhere(table.status.values != "complete"):
        member = table.isel(dict(zip(dims, place, strict=True)))
        title = ", ".join(f"{key}={member[key].item()}" for key in dims)
        yield f"{title}: {member.reason.item() or member.status.item()}"
