"""`eulerfsi plot`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from eulerfsi.cli.options import STILLS
from eulerfsi.errors import CaseError

_MOVIES = (".gif", ".mp4")


def plot_command(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result file, or a sweep's folder.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help=".png, .pdf, .svg, .gif or .mp4. Default: RESULT.png."),
    ] = None,
    field: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as p, speed or max_shear. Default: vorticity.")
    ] = None,
    time: Annotated[float | None, typer.Option(metavar="T", help="The field's time. Default: the last.")] = None,
    series: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Such as marker_dy or force_x:plate. May be repeated."),
    ] = None,
    budget: Annotated[bool, typer.Option("--budget", help="Draw the energy budget: powers and energies.")] = False,
    statistic: Annotated[
        str, typer.Option(metavar="NAME", help="For a sweep: final, mean, amplitude, frequency, max or min.")
    ] = "final",
    start: Annotated[float | None, typer.Option(metavar="T", help="Show and measure series from here on.")] = None,
    view: Annotated[
        str | None, typer.Option(metavar="X0,X1,Y0,Y1", help="Show only this box. In 3D, add Z0,Z1.")
    ] = None,
    limits: Annotated[str | None, typer.Option(metavar="LOW,HIGH", help="The ends of the colour scale.")] = None,
    streamlines: Annotated[bool, typer.Option("--streamlines", help="Draw streamlines over the field.")] = False,
    arrows: Annotated[bool, typer.Option("--arrows", help="Draw the velocity as arrows.")] = False,
    cut: Annotated[
        str | None,
        typer.Option(
            "--slice", metavar="AXIS=AT", help="In 3D, a plane such as y=0.3. Default: z, through the bodies."
        ),
    ] = None,
    surfaces: Annotated[bool, typer.Option("--surfaces", help="In 3D, draw the bodies' surfaces.")] = False,
    camera: Annotated[
        str | None, typer.Option(metavar="AZ,EL", help="See the surfaces from here, in degrees. Default: -32,20.")
    ] = None,
    seen_from: Annotated[
        str | None, typer.Option(metavar="FRAME", help="With domain.follow: laboratory, the default, or grid.")
    ] = None,
    fps: Annotated[float, typer.Option(metavar="N", help="A movie's frames a second.")] = 15,
) -> None:
    """Draw a field, series or a sweep's summary, as a picture or a movie."""
    result = result.expanduser()
    if not result.exists():
        raise CaseError(f"There is no {result}. Give a result file, or a sweep's folder.")
    is_sweep = result.is_dir() or result.name == "sweep.nc"
    path = (output or (result / "sweep.png" if result.is_dir() else result.with_suffix(".png"))).expanduser()
    is_movie = path.suffix.lower() in _MOVIES
    if not is_movie and path.suffix.lower() not in STILLS:
        raise CaseError(f"--output: end the name in one of {', '.join(STILLS + _MOVIES)}, unlike {path.name}.")
    if is_movie and (series or time is not None):
        raise CaseError("--output: a movie shows one field at all times. Drop --series and --time, or draw a .png.")
    if budget and (is_movie or is_sweep):
        raise CaseError("--budget: this is a picture of one run. Give one result, and draw a .png.")
    box = _numbers("--view", view, "X0,X1,Y0,Y1" + ",Z0,Z1" * (view.count(",") > 3)) if view else None
    angles = _numbers("--camera", camera, "AZIMUTH,ELEVATION", rising=False) if camera else None
    given: dict[str, Any]
    given = {"view": box, "streamlines": streamlines, "arrows": arrows, "slice": cut, "surfaces": surfaces}
    given |= {"camera": angles, "seen_from": seen_from}
    style: dict[str, Any] = {key: value for key, value in given.items() if value}
    if limits:
        low, high = _numbers("--limits", limits, "LOW,HIGH")
        style.update(vmin=low, vmax=high)

    from eulerfsi.plots import figures, save_movie
    from eulerfsi.plots.common import save
    from eulerfsi.sweeps import open_sweep

    data = figures.open_checked(result) if not is_sweep else open_sweep(result)
    if is_movie and is_sweep:
        raise CaseError(f"--output: a movie shows one run. Give a member's file, such as {data.file.values.flat[0]}.")
    with data:
        if is_movie:
            save_movie(data, path, field, fps=fps, **style)
        elif is_sweep and (field or figures.asks_for_field(style)):
            save(figures.members_figure(data, field, time, style), path)
        elif is_sweep:
            save(figures.sweep_figure(data, series or [], statistic, start), path)
        else:
            save(figures.result_figure(data, field, time, series or [], start, style, budget), path)
    typer.echo(f"Wrote {path}.")


def _numbers(option: str, text: str, form: str, rising: bool = True) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, text.split(",")))
    except ValueError:
        numbers = ()
    ordered = all(-1e300 < low < high < 1e300 for low, high in zip(numbers[::2], numbers[1::2], strict=False))
    if len(numbers) != form.count(",") + 1 or (rising and not ordered):
        raise CaseError(
            f"{option}: write {form}, {'with the smaller number first' if rising else 'in degrees'}, not {text}."
        )
    return numbers
