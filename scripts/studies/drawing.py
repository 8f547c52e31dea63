"""What the studies' figures and tables have in common."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import eulerfsi
from eulerfsi.validation import measures
from studies.definition import Member

COLOURS = {"convection": "0.5", "ip": "C3", "igp": "C0", "anchored": "C2"}
REFERENCE = {"color": "black", "linestyle": ":", "linewidth": 1.2}
View = tuple[float, float, float, float]


def panels(rows: int, columns: int, height: float = 3.0) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(9.5, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def draw_interface(ax: Axes, member: Member, time: float | None = None, **style: Any) -> None:
    """The curves φ = 0 as one line, so that they share a colour and an entry in the legend."""
    pieces = [np.vstack([curve, [np.nan, np.nan]]) for curve in eulerfsi.interface(member.ds, time)]
    ax.plot(*np.vstack([np.empty((0, 2)), *pieces]).T, **{"linewidth": 1.1, **style})


def draw_band(ax: Axes, member: Member, time: float | None = None) -> None:
    """The diffuse region between φ = ±0.9, with φ = 0 inside it."""
    ds, colour = member.ds, COLOURS[member.method]
    phi = ds.phi.isel(time=-1) if time is None else ds.phi.sel(time=time, method="nearest")
    ax.contourf(ds.x, ds.y, phi, levels=[-0.9, 0.9], colors=[colour], alpha=0.3)
    draw_interface(ax, member, time, color=colour)
    ax.set_title(f"{member.method}, t = {float(phi.time):.3g}")


def draw_mobility(ax: Axes, members: list[Member]) -> None:
    for member in members:
        series = member.ds.mobility.where(member.ds.mobility > 0)
        eulerfsi.plot_series(series, ax=ax, label=member.method, color=COLOURS[member.method], linewidth=1)
    # A start from rest would otherwise stretch the scale over many empty decades.
    known = np.concatenate([member.ds.mobility.values for member in members])
    known = known[np.isfinite(known) & (known > 0)]
    ax.set(yscale="log", ylabel="mobility γ", ylim=(np.percentile(known, 3) / 3, 3 * np.percentile(known, 99.9)))


def frame(ax: Axes, view: View) -> None:
    ax.set(xlim=view[:2], ylim=view[2:], aspect="equal")


def mobility_columns(member: Member, members: list[Member], start: float, end: float) -> dict[str, float]:
    """The average mobility between two times, and how many times lower it is than that of `ip`."""

    def average(one: Member) -> float:
        return float(one.ds.mobility.sel(series_time=slice(start, end)).mean()) if one.reached(end) else math.nan

    own = average(member)
    of_ip = next((average(other) for other in members if other.method == "ip"), math.nan)
    return {"Mobility": own, "Times below ip": of_ip / own if own else math.nan}


def corner_gap(member: Member, corners: tuple[str, ...], time: float) -> float:
    """How far the interface is from where the reference map puts the corners, in cells."""
    return measures.corner_gap(member.ds, corners, [time]) if member.reached(time) else math.nan


def identity(member: Member) -> dict[str, str | float]:
    return {"Method": member.method, "Level": member.level}


def cost(member: Member) -> dict[str, str | float]:
    ending = f"failed at t = {float(member.ds.series_time[-1]):.3g}" if member.failed else "complete"
    return {"Wall time (s)": f"{member.ds.wall_time:.0f}", "Run": ending}
