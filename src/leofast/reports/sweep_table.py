"""A sweep's summary, as the terminal and a notebook show it."""

from leofast.readers.problems import counted
from leofast.reports.labels import PowerUnit, number, value_label
from leofast.reports.records import SweepRecord
from leofast.reports.tables import Table


def summary_table(sweep: SweepRecord) -> Table:
    """Return a row for each point and method, with the power beside that of the first method."""
    unit, reference = PowerUnit.suiting(row["total_power_w"] for row in sweep.summary), sweep.methods[0]
    keys = [*sweep.vary, "method"]
    paired = {tuple(row[key] for key in keys): row for row in sweep.comparison if row["reference"] == reference}
    header = [*keys, "feasible", *["served"] * sweep.shed, f"mean {unit.name}", "95% interval", "handovers"]
    header += [f"power / {reference}", "both feasible"] if paired else []
    rows = []
    for row in sweep.summary:
        low, high = row["total_power_w_low"], row["total_power_w_high"]
        cells = [
            *(value_label(row[key]) for key in keys),
            f"{row['feasible_trials']}/{row['trials']}",
            *[number(row.get("users_served"), ",.1f")] * sweep.shed,
            unit.figure(row["total_power_w"]),
            "-" if low is None else f"{unit.figure(low, 2)} to {unit.figure(high, 2)}",
            number(row["handovers"], ",.1f"),
        ]
        if pair := paired.get(tuple(row[key] for key in keys)):
            cells += [number(pair["power_ratio"], ".3f"), str(pair["both_feasible"])]
        rows.append(cells + [""] * (len(header) - len(cells)))
    caption = f"{counted(len(sweep.methods), 'method')}, {counted(sweep.trials, 'trial')}"
    return Table(caption, header, rows, text_columns=len(keys))
