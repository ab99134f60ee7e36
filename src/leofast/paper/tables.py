"""Our values beside the paper's, as tables of text for the report and the docs."""

from statistics import fmean, median

from leofast.paper import values as paper_values
from leofast.paper.panels import QUANTITY_LABELS, Panel
from leofast.paper.result import Reproduction
from leofast.reports.labels import number, setting_label, value_label
from leofast.reports.tables import Table

_OPTIMISERS = ("reweighted", "priced")


def figure_panels(result: Reproduction, figure: int) -> list[Panel]:
    """Return a figure's panels of curves."""
    return [panel for name, panel in result.panels.items() if name.startswith(str(figure))]


def serving_set_agreement(result: Reproduction) -> str:
    """Say how many points of Figure 4a we match."""
    pairs = zip(result.serving_sets, paper_values.SERVING_SETS, strict=True)
    matches = sum(len(set(ours) & set(theirs)) for ours, theirs in pairs)
    return f"{matches} of the {sum(map(len, paper_values.SERVING_SETS))} points of Figure 4a are in our serving sets."


def optimiser_table(panels: list[Panel]) -> Table:
    """Set `reweighted` and `priced` beside the paper's proposed method, with the panels of a figure side by side."""
    header, columns = [setting_label(panels[0].setting)], [list(map(value_label, panels[0].x))]
    for panel in panels:
        theirs = panel.paper["reweighted"]
        header += [f"{panel.name}: paper", *_OPTIMISERS]
        columns.append([_value(panel, value) for value in theirs])
        for method in _OPTIMISERS:
            pairs = zip(panel.ours[method], theirs, strict=True)
            columns.append([_value(panel, ours.value) + _difference(panel, ours.value, paper) for ours, paper in pairs])
    caption = " ".join(f"{panel.name}: {QUANTITY_LABELS[panel.quantity]}." for panel in panels)
    return Table(caption, header, [list(row) for row in zip(*columns, strict=True)])


def every_method_table(panel: Panel) -> Table:
    """List every method's values in a panel."""
    rows = [[value_label(x)] for x in panel.x]
    for method, curve in panel.ours.items():
        for index, (row, ours) in enumerate(zip(rows, curve, strict=True)):
            theirs = f" [{_value(panel, panel.paper[method][index])}]" if method in panel.paper else ""
            row.append(_value(panel, ours.value) + theirs)
    caption = f"{panel.name}: {QUANTITY_LABELS[panel.quantity]}, with the paper's value in brackets."
    return Table(caption, [setting_label(panel.setting), *panel.ours], rows)


def agreement_table(result: Reproduction) -> Table:
    """Condense each of the paper's curves to one difference."""
    methods = paper_values.CURVES["5a"]
    rows = [[method, *(_agreement(panel, method) for panel in result.panels.values())] for method in methods]
    caption = (
        "Ours against the paper's: the median difference over the points that both have, and for feasible shares "
        "(5b, 6b, 7b) the mean difference in percentage points."
    )
    return Table(caption, ["Method", *result.panels], rows)


def paired_table(result: Reproduction) -> Table:
    """Compare each method with `priced` on the same frames."""
    rows = [
        [
            row["method"],
            *(f"{row[count]:,}" for count in ("both_feasible", "only_reference_feasible", "only_method_feasible")),
            number(row["power_ratio"], ".3f"),
        ]
        for row in result.comparison
    ]
    header = ["Method", "Both feasible", "Only priced", "Only this method", "Power / priced's, where both are feasible"]
    return Table("Each method against priced, over the frames of Figures 5 to 7.", header, rows)


def _value(panel: Panel, value: float | None) -> str:
    return number(value, ".0%" if panel.quantity == "feasible_share" else "#.3g").rstrip(".")


def _difference(panel: Panel, ours: float | None, theirs: float | None) -> str:
    if panel.quantity == "feasible_share" or ours is None or not theirs:
        return ""
    return f" ({ours / theirs - 1:+z.0%})"


def _agreement(panel: Panel, method: str) -> str:
    pairs = [
        (ours.value, theirs)
        for ours, theirs in zip(panel.ours[method], panel.paper.get(method, ()), strict=False)
        if ours.value is not None and theirs is not None
    ]
    if not pairs:
        return "-"
    if panel.quantity == "feasible_share":
        return f"{100 * fmean(ours - theirs for ours, theirs in pairs):+z.0f}"
    return f"{median(ours / theirs for ours, theirs in pairs) - 1:+z.0%}"
