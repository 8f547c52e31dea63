"""Shapes in a stretching flow, against the exact interface (x eᵗ, y e⁻ᵗ)."""

import math

import shapely
from shapely import affinity

from eulerfsi.validation import measures
from studies import drawing
from studies.definition import Groups, Member
from studies.page import Page


def report(groups: Groups, measure: dict[str, list[float]], page: Page) -> None:
    bands, band_axes = drawing.panels(len(groups), max(map(len, groups.values())), height=1.5)
    mobility, mobility_axes = drawing.panels(1, len(groups))
    for (name, members), row, ax in zip(groups.items(), band_axes, mobility_axes[0], strict=True):
        for member, panel in zip(members, row, strict=False):
            drawing.draw_band(panel, member)
            panel.plot(*_exact(member).xy, **drawing.REFERENCE)
            drawing.frame(panel, (0.35, 1.85, 0.1, 0.67))
            panel.label_outer()
        mobile = [member for member in members if member.method != "convection"]
        drawing.draw_mobility(ax, mobile)
        ax.set_title(name)
        page.table(f"The {name}", [_row(member, mobile) for member in members])
    page.say("The mobility is the average over the second half of the run. The paper's ratios are about 5 and 9.")
    bands.suptitle("The band |φ| < 0.9, and the exact interface (dotted)")
    page.figure("bands", bands)
    page.figure("mobility", mobility)


def _exact(member: Member) -> shapely.LineString:
    (solid,) = member.case.solids.values()
    stretch = math.exp(float(member.ds.time[-1]))
    return affinity.scale(solid.shape.geometry(), stretch, 1 / stretch, origin=(0, 0)).boundary


def _row(member: Member, mobile: list[Member]) -> dict[str, str | float]:
    case = member.case
    error = shapely.hausdorff_distance(measures.outline(member.ds), _exact(member), densify=0.05)
    row = drawing.identity(member) | {"Interface's error (cells)": error / case.domain.h}
    row["Area change (%)"] = measures.area_change(member.ds)
    if member.method != "convection":
        row |= drawing.mobility_columns(member, mobile, case.time.end / 2, case.time.end)
    return row
