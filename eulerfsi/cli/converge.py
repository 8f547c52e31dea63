"""`eulerfsi converge`."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eulerfsi.cli.interruption import resumable
from eulerfsi.cli.options import CaseArgument, JobsOption, SchedulerOption, SetOption, load_case
from eulerfsi.errors import CaseError

if TYPE_CHECKING:
    import xarray as xr

    from eulerfsi.case import Case


def converge_command(
    case: CaseArgument,
    series: Annotated[str, typer.Option(metavar="NAME", help="Such as marker_dx:top or kinetic_energy.")],
    statistic: Annotated[
        str, typer.Option(metavar="NAME", help="final, mean, amplitude, frequency, max or min.")
    ] = "final",
    start: Annotated[float | None, typer.Option(metavar="T", help="Measure the series from here on.")] = None,
    levels: Annotated[int, typer.Option(metavar="N", help="How many cell sizes, each half the one before.")] = 3,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FOLDER", help="For the runs and the plot. Default: CASE-convergence."),
    ] = None,
    assignments: SetOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Run a case on finer and shifted grids, and put an error bar on one number."""
    loaded = load_case(case, assignments)
    _check_series(loaded, series)
    from eulerfsi.analysis.statistics import STATISTICS, named_series, reduce_series
    from eulerfsi.convergence import converge
    from eulerfsi.reading.messages import unknown

    if statistic not in STATISTICS:
        raise unknown("--statistic", statistic, STATISTICS)
    if start is not None and not start < loaded.time.end:
        raise CaseError(f"--start: the case ends at t = {loaded.time.end:g}; give an earlier time.")

    def measure(result: "xr.Dataset") -> "xr.DataArray":
        values = named_series(result, series)
        units = {"units": values.units} if "units" in values.attrs and statistic != "frequency" else {}
        number = reduce_series(values, statistic, start)
        number.attrs = {"long_name": f"{statistic}: {series}", **units}
        return number

    folder = (output or Path(f"{Path(case).stem}-convergence")).expanduser()
    warnings.filterwarnings("ignore", "The values do not converge")  # the table says so
    with resumable("The same command carries on."):
        study = converge(loaded, measure, levels, output=folder, jobs=jobs, scheduler=scheduler, progress=not quiet)
    typer.echo(study)

    from matplotlib.figure import Figure

    from eulerfsi.plots.common import save

    figure = Figure(figsize=(6, 4), layout="constrained")
    study.plot(figure.add_subplot())
    save(figure, folder / "convergence.png")
    typer.echo(f"Wrote {folder / 'convergence.png'}.")


def _check_series(case: "Case", series: str) -> None:
    """Before any run, so that a slip costs nothing."""
    from eulerfsi.dataset.variables import series_names
    from eulerfsi.reading.messages import unknown

    known = series_names(case)
    name, _, which = series.partition(":")
    if name not in known:
        raise unknown("--series", name, list(known))
    if which and not known[name]:
        raise CaseError(f"--series: {name} belongs to no marker, body or probe; drop ':{which}'.")
    if which not in known[name] and (which or len(known[name]) > 1):
        raise CaseError(f"--series: choose one of {', '.join(f'{name}:{owner}' for owner in known[name][:20])}.")
