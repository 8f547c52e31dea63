"""The cavity's floor: the order in h at fixed ε, and convergence as ε and η are halved."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import RectBivariateSpline

from eulerfsi.validation import measures, references
from studies import drawing
from studies.definition import Groups, Member, by_method
from studies.page import Page

_OFF_THE_WALLS = np.linspace(0.1, 1.9, 1801)


def report(groups: Groups, measure: dict[str, list[float]], page: Page) -> None:
    methods = by_method(groups["grid"])
    figure, (axes,) = drawing.panels(1, len(methods) + 1)
    rows = []
    for (method, levels), ax in zip(methods.items(), axes, strict=False):
        _draw_levels(ax, levels)
        finished = [member for member in levels if not member.failed]
        columns = _self_convergence(finished)
        rows += [_row(member) | columns.get(member.level, {}) | drawing.cost(member) for member in levels]
        sizes = np.array([member.case.domain.h for member in finished[:-1]])
        errors = np.array([column["Error in φ"] for column in columns.values()])
        axes[-1].loglog(sizes, errors, "o-", label=method, color=drawing.COLOURS[method])
    if sizes.size:
        axes[-1].loglog(sizes, errors[0] / 2 * (sizes / sizes[0]) ** 2, label="h²", **drawing.REFERENCE)
        axes[-1].set_xticks(sizes, [f"{h:g}" for h in sizes])
        axes[-1].set_xticks([], minor=True)
    axes[-1].set(xlabel="h", ylabel="error in φ")
    axes[-1].legend(fontsize="small")
    page.table("Halving h at fixed ε", rows)
    page.say(
        "The error in φ is the relative L2 difference from the finest level, on the coarsest grid. "
        "Each order comes from the differences between this level and the next two, so it needs no "
        "exact solution. Heights are those of the interface for 0.1 < x < 1.9, and the gap is their "
        f"largest difference from {references.ALE_IN_FULL}."
    )
    page.figure("grid", figure)

    members = groups["interface"]
    page.table("Halving h, ε and η", [_row(member) | drawing.cost(member) for member in members])
    methods = by_method(members)
    figure, (axes,) = drawing.panels(1, len(methods))
    for levels, ax in zip(methods.values(), axes, strict=True):
        _draw_levels(ax, levels)
    page.figure("interface", figure)


def _row(member: Member) -> dict[str, str | float]:
    if member.failed:
        return drawing.identity(member)
    height = measures.floor_height(member.ds, _OFF_THE_WALLS)
    gap = measures.floor_gap(member.ds)
    return drawing.identity(member) | {"Crest": height.max(), "Trough": height.min(), "Gap": gap}


def _self_convergence(levels: list[Member]) -> dict[str, dict[str, float]]:
    """By level, for all but the finest."""
    fields = []
    for member in levels:
        last, coarsest = member.ds.isel(time=-1), levels[0].ds
        fields.append(RectBivariateSpline(last.y, last.x, last.phi)(coarsest.y, coarsest.x))
    heights = [measures.floor_height(member.ds, _OFF_THE_WALLS) for member in levels]
    return {
        member.level: {
            "Error in φ": float(np.linalg.norm(fields[n] - fields[-1]) / np.linalg.norm(fields[-1])),
            "Order in φ": _order(fields[n : n + 3]),
            "Order in height": _order(heights[n : n + 3]),
        }
        for n, member in enumerate(levels[:-1])
    }


def _order(values: list[np.ndarray]) -> float:
    changes = [float(np.linalg.norm(coarse - fine)) for coarse, fine in pairwise(values)]
    return measures.order(changes) if len(changes) == 2 else np.nan


def _draw_levels(ax: Axes, levels: list[Member]) -> None:
    for member in levels:
        drawing.draw_interface(ax, member, label=member.level)
    ax.plot(*references.floor_interface().T, label=references.ALE, **drawing.REFERENCE)
    ax.set(title=levels[0].method, xlabel="x", ylabel="y, magnified", xlim=(0, 2))
    ax.legend(fontsize="small")
