"""What goes wrong when each departure from the paper is switched off."""

import math

import numpy as np

import eulerfsi
from eulerfsi.validation import measures
from studies import drawing
from studies.definition import Groups, Member
from studies.page import Page

_DRAWN = ("as it is", "no spin", "stress without end", "both short", "appendix as printed", "main text as printed")


def report(groups: Groups, measure: dict[str, list[float]], page: Page) -> None:
    for name, title, measured in (
        ("disc", "A disc that should turn by 1 radian", _turn),
        ("cantilever", "A struck cantilever", _swing),
        ("floor", "The cavity's floor, which should meet the walls at y = 0.5", _ends),
    ):
        rows = [drawing.identity(m) | ({} if m.failed else measured(m)) | drawing.cost(m) for m in groups[name]]
        page.table(title, rows)

    figure, ((ax,),) = drawing.panels(1, 1, height=3.4)
    for member in (member for member in groups["cantilever"] if member.level in _DRAWN):
        style = drawing.REFERENCE | {"label": "sharp"} if member.method == "anchored" else {"label": member.level}
        eulerfsi.plot_series(member.ds.marker_dy.sel(marker="tip"), ax=ax, **{"linewidth": 1} | style)
    ax.set(ylabel="tip dy", title="A struck cantilever; a line ends where its run fails", ylim=(-0.06, 0.1))
    ax.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    page.figure("cantilever", figure)


def _turn(member: Member) -> dict[str, float]:
    (x, y), last = member.case.markers["inner"], member.ds.isel(series_time=-1).sel(marker="inner")
    return {"Turn": math.atan2(y + last.marker_dy.item(), x + last.marker_dx.item())}


def _swing(member: Member) -> dict[str, float]:
    tip = member.ds.marker_dy.sel(marker="tip")
    returned = tip.series_time.where((tip < 0) & (tip.series_time > tip.idxmax()))
    return {
        "First swing": tip.max().item(),
        "Time of its return": returned.min().item(),
        "Swing back, over the first": abs(tip.min() / tip.max()).item(),
    }


def _ends(member: Member) -> dict[str, float]:
    left, right = measures.floor_height(member.ds, np.array(member.case.domain.x))
    return {"Left end": left, "Right end": right}
