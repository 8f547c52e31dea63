"""The flapping plate as the grid is refined."""

import eulerfsi
from eulerfsi.validation import measures, references
from studies import drawing
from studies.definition import Groups
from studies.page import Page
from studies.plate import flapping_row, tip_mm


def report(groups: Groups, measure: dict[str, list[float]], page: Page) -> None:
    members = sorted(groups["grids"], key=lambda member: -member.case.domain.h)
    (start, end), late = measure["cycles"], measure["late_cycles"]
    figure, ((history, errors),) = drawing.panels(1, 2, height=3.2)
    rows, values = [], {}
    for member in members:
        row = flapping_row(member, start, end)
        del row["Method"], row["Level"]
        if member.reached(end):
            values[member.case.domain.h] = measured = measures.flapping(member.ds, start, end)
            shown = measures.during(tip_mm(member), (start + end) / 2, end)
            eulerfsi.plot_series(shown, ax=history, label=member.level, linewidth=1.1)
            if member.reached(late[1]):
                row["Drift (%)"] = f"{100 * (measures.flapping(member.ds, *late)[0] / measured[0] - 1):+.2f}"
        rows.append(row | drawing.cost(member))
    page.table("The grids", rows)
    page.say(
        f"Over t = {start:g} to {end:g}, with the error from {references.ALE_IN_FULL}. "
        "The drag is the time average on plate and cylinder. "
        f"Drift is the change in amplitude by t = {late[0]:g} to {late[1]:g}. "
        "Area and corners are the worst of the whole run, and the wall time is the whole run's on one thread."
    )
    expected = {
        "amplitude": references.PLATE_AMPLITUDE_MM,
        "frequency": references.PLATE_FREQUENCY,
        "drag": references.PLATE_DRAG,
    }
    for n, (name, reference) in enumerate(expected.items()):
        percents = [reference.percent_off(measured[n]) for measured in values.values()]
        errors.plot([1000 * h for h in values], percents, "o-", label=name)
    errors.axhline(0, **drawing.REFERENCE)
    errors.set(xlabel="h (mm)", ylabel="error (%)", xlim=(0, None))
    errors.legend(fontsize="small")
    history.set_ylabel("tip dy (mm)")
    page.figure("convergence", figure)
