"""The block in a channel: the methods, convergence, and the three moduli."""

from itertools import pairwise

import xarray as xr
from matplotlib.figure import Figure

import eulerfsi
from eulerfsi.validation import measures, references
from studies import drawing
from studies.definition import Groups, Member, by_method
from studies.page import Page


def report(groups: Groups, measure: dict[str, list[float]], page: Page) -> None:
    members = groups["methods"]
    end = members[0].case.time.end
    rows = [
        drawing.identity(member)
        | {"Corners (cells)": drawing.corner_gap(member, ("front", "back"), end)}
        | drawing.mobility_columns(member, members, 0, end)
        for member in members
    ]
    page.table("The methods", rows)
    page.say(
        "Corners is the distance from the interface to where the reference map puts them. The mobility is the "
        f"average over the run, and the paper's ratio is about 100. Errors below are from {references.ALE_IN_FULL}."
    )
    figure, axes = drawing.panels(1, len(members) + 1, height=2.4)
    for member, ax in zip(members, axes[0], strict=False):
        drawing.draw_band(ax, member)
        drawing.frame(ax, (0.15, 0.45, 0, 0.25))
    drawing.draw_mobility(axes[0, -1], members)
    page.figure("methods", figure)

    for name, title, view in (
        ("convergence", "Halving h, ε and η", (0.19, 0.31, 0.14, 0.21)),
        ("moduli", "The three moduli", (0.15, 0.45, 0, 0.24)),
    ):
        rows = [_row(member) for member in groups[name]]
        if name == "convergence":
            for coarse, fine in pairwise(rows):
                fine["Order in dx"] = measures.order([abs(float(r.get("dx error (%)", "nan"))) for r in (coarse, fine)])
        page.table(title, [row | drawing.cost(member) for row, member in zip(rows, groups[name], strict=True)])
        page.figure(name, _levels(groups[name], view))

    finest = by_method(groups["convergence"])["igp"][-1]
    figure = Figure(figsize=(9, 3.6), layout="compressed")
    eulerfsi.plot_field(finest.ds, "u", ax=figure.add_subplot(), view=(0, 1.5, 0, 0.4)).set_title(finest.label)
    page.figure("flow", figure)


def _modulus(member: Member) -> float:
    return member.case.solids["block"].shear_modulus


def _top_mm(member: Member) -> xr.DataArray:
    return 1000 * member.ds.marker_dx.sel(marker="top")


def _row(member: Member) -> dict[str, str | float]:
    if member.failed:
        return drawing.identity(member)
    dx, drag = _top_mm(member)[-1].item(), member.ds.force_x[-1].item()
    return drawing.identity(member) | {
        "dx (mm)": dx,
        "dx error (%)": round(references.BLOCK_DX_MM[_modulus(member)].percent_off(dx), 1),
        "Drag": drag,
        "Drag error (%)": round(references.BLOCK_DRAG[_modulus(member)].percent_off(drag), 1),
        "Area change (%)": measures.area_change(member.ds),
    }


def _levels(members: list[Member], view: drawing.View) -> Figure:
    """For each method, the last interface and the marker's history at every level."""
    methods = by_method(members)
    figure, axes = drawing.panels(len(methods), 2, height=2.7)
    for (method, levels), (shape, history) in zip(methods.items(), axes, strict=True):
        for member in levels:
            drawing.draw_interface(shape, member)
            eulerfsi.plot_series(_top_mm(member), ax=history, label=member.level, linewidth=1.1)
            history.axhline(references.BLOCK_DX_MM[_modulus(member)].value, **drawing.REFERENCE)
        drawing.frame(shape, view)
        shape.set_title(f"{method}: φ = 0")
        history.set(ylabel="marker dx (mm)", title=f"{method}, and ALE's steady value (dotted)")
    return figure
