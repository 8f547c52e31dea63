"""The flapping plate: the methods, mobility against the tip's motion, convergence and the flow."""

import xarray as xr
from matplotlib.figure import Figure

import eulerfsi
from eulerfsi.validation import measures, references
from studies import drawing
from studies.definition import Groups, Member, by_method
from studies.page import Page

CORNERS = ("upper", "lower")
PAPER_MEAN_MM, PAPER_AMPLITUDE_MM = 1.9, 32.7  # of the tip's dy, on level 2


def report(groups: Groups, measure: dict[str, list[float]], page: Page) -> None:
    _compare_methods(groups["methods"], measure["shapes"], page)
    members, (start, end) = groups["convergence"], measure["cycles"]
    page.table("The flapping", [flapping_row(member, start, end) | drawing.cost(member) for member in members])
    page.say(
        f"Over t = {start:g} to {end:g}. Errors are from {references.ALE_IN_FULL}. "
        f"The paper has {PAPER_MEAN_MM} ± {PAPER_AMPLITUDE_MM} mm on level 2."
    )
    methods = by_method(members)
    figure, axes = drawing.panels(len(methods), 1, height=2.4)
    for (method, levels), (ax,) in zip(methods.items(), axes, strict=True):
        for member in levels:
            eulerfsi.plot_series(tip_mm(member), ax=ax, label=member.level, linewidth=0.9)
        for sign in (1, -1):
            ax.axhline(PAPER_MEAN_MM + sign * PAPER_AMPLITUDE_MM, **drawing.REFERENCE)
        ax.set(title=f"{method}, and the paper's extremes on level 2 (dotted)", ylabel="tip dy (mm)")
    page.figure("convergence", figure)

    # Each method's finest level that ran to the end.
    finest = list({member.method: member for member in members if not member.failed}.values())
    if finest:
        page.figure("mobility", _mobility_and_tip(finest, (start + end) / 2, end))
        page.figure("flow", _flow(finest, measure["pictures"]))


def tip_mm(member: Member) -> xr.DataArray:
    return 1000 * member.ds.marker_dy.sel(marker="tip")


def flapping_row(member: Member, start: float, end: float) -> dict[str, str | float]:
    row = drawing.identity(member) | {"h": member.case.domain.h}
    if not member.reached(end):
        return row
    expected = {
        ("Amplitude", " (mm)"): references.PLATE_AMPLITUDE_MM,
        ("Frequency", " (Hz)"): references.PLATE_FREQUENCY,
        ("Drag", ""): references.PLATE_DRAG,
        ("Lift's amplitude", ""): references.PLATE_LIFT_AMPLITUDE,
    }
    lift = measures.amplitude(member.ds.force_y.sum("body"), start, end)
    values = *measures.flapping(member.ds, start, end), lift
    for ((name, unit), reference), value in zip(expected.items(), values, strict=True):
        row[name + unit] = f"{value:.4g} ({reference.percent_off(value):+.1f}%)"
    return row | {
        "Mean (mm)": eulerfsi.oscillation(tip_mm(member), start, end).mean,
        "Area change (%)": measures.area_change(member.ds),
        "Corners (cells)": measures.corner_gap(member.ds, CORNERS, member.ds.time.values),
    }


def _compare_methods(members: list[Member], times: list[float], page: Page) -> None:
    rows = []
    for member in members:
        row = drawing.identity(member) | drawing.mobility_columns(member, members, times[0] / 2, times[0])
        for time in times:
            row[f"Corners at t = {time:g} (cells)"] = drawing.corner_gap(member, CORNERS, time)
        rows.append(row | drawing.cost(member))
    page.table("The methods", rows)
    page.say(
        f"The mobility is the average over t = {times[0] / 2:g} to {times[0]:g}. Corners is the distance "
        "from the interface to where the reference map puts the tip's corners. "
        "The paper's ratio of mobilities is about 100."
    )
    figure = Figure(figsize=(9.5, 1.5 * len(members) + 2.6), layout="constrained")
    above, below = figure.subfigures(2, height_ratios=[1.5 * len(members), 2.6])
    axes = above.subplots(len(members), len(times), squeeze=False, sharex=True, sharey=True)
    for member, row_of_axes in zip(members, axes, strict=True):
        for time, ax in zip(times, row_of_axes, strict=True):
            # A member that failed earlier shows its last frame.
            drawing.draw_band(ax, member, time if member.reached(time) else None)
            drawing.frame(ax, (0.25, 0.63, 0.15, 0.25))
    drawing.draw_mobility(below.add_subplot(), members)
    page.figure("methods", figure)


def _mobility_and_tip(members: list[Member], start: float, end: float) -> Figure:
    figure, axes = drawing.panels(1, len(members), height=2.8)
    for member, ax in zip(members, axes[0], strict=True):
        for label, series in (("mobility", member.ds.mobility), ("tip dy", tip_mm(member))):
            shown = measures.during(series, start, end)
            eulerfsi.plot_series(shown / abs(shown).quantile(0.95).item(), ax=ax, label=label)
        ax.set(title=member.label, ylabel="over its 95th percentile", ylim=(-1.3, 1.6))
    return figure


def _flow(members: list[Member], times: list[float]) -> Figure:
    figure = Figure(figsize=(9.5, 2.1 * len(members) + 0.4), layout="compressed")
    axes = figure.subplots(len(members), len(times), squeeze=False)
    style = {"cmap": "RdBu_r", "vmin": -4.5, "vmax": 4.5, "colorbar": False, "material_grid": False}
    for member, row in zip(members, axes, strict=True):
        for time, ax in zip(times, row, strict=True):
            eulerfsi.plot_field(member.ds, "u", time, ax=ax, view=(0.1, 1.0, 0, 0.41), **style)
            ax.set_title(f"{member.label}, t = {time:g}")
            ax.label_outer()
    figure.colorbar(axes[0, 0].collections[0], ax=axes, label="u (m/s)", aspect=30)
    return figure
