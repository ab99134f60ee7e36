from itertools import product

import numpy as np
import pytest
from tiers import slow

from leofast.reports.records import SweepRecord
from leofast.reports.sweep_folder import sweep_file_names, sweep_files
from leofast.reports.sweep_pictures import sweep_figure
from leofast.reports.sweep_table import summary_table


def estimate(name, value):
    return {name: value, f"{name}_low": value and 0.9 * value, f"{name}_high": value and 1.1 * value}


def record(vary, methods=("priced",), *, power_w=lambda **point: 2000.0, shed=False, missing=0):
    summary = []
    for *values, method in product(*vary.values(), methods):
        point = dict(zip(vary, values, strict=True), method=method)
        means = {"total_power_w": power_w(**point), "handovers": 3.0, "feasible_share": 1.0, "users_served": 7.5}
        summary.append(point | {"trials": 5, "feasible_trials": 5})
        for name, value in means.items():
            summary[-1] |= estimate(name, value)
    pair = {"reference": methods[0], "both_feasible": 5, **estimate("power_ratio", 1.25)}
    comparison = [row | pair for row in summary if row["method"] != methods[0]]
    return SweepRecord(vary, methods, 5, summary, summary[missing:], comparison, shed)


def legend(figure):
    return [text.get_text().strip() for legend in figure.legends for text in legend.get_texts()]


@pytest.mark.parametrize(("watts", "unit"), [(1e3, "kW"), (1, "W"), (1e-3, "mW")])
def test_curves_are_sorted_and_in_a_unit_that_suits(watts, unit):
    swept = record({"num_users": (4, 2, 3)}, power_w=lambda num_users, method: num_users * watts)
    (axes,) = sweep_figure(swept).axes
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[2, 2], [3, 3], [4, 4]]))
    assert axes.get_ylabel().endswith(f"({unit})")
    table = summary_table(swept)
    assert (table.header[3], table.rows[0][3:5]) == (f"mean {unit}", ["4.000", "3.60 to 4.40"])


def test_small_powers_keep_their_digits_beside_large_ones():
    swept = record({"min_rate": (1e-5, 1)}, power_w=lambda min_rate, method: 1234 * min_rate)
    assert [row[3] for row in summary_table(swept).rows] == ["1.23e-05", "1.234"]


def test_second_setting_makes_curves_for_one_method_and_panels_for_several():
    grid = {"array_rows": (2, 4), "array_columns": (3, 5, 7)}

    def power_w(array_rows, array_columns, method):
        return array_rows * array_columns

    figure = sweep_figure(record(grid, power_w=power_w))
    assert [line.get_ydata().tolist() for line in figure.axes[0].lines] == [[6, 12], [10, 20], [14, 28]]
    assert legend(figure) == ["3", "5", "7"]
    panels = sweep_figure(record(grid, ("priced", "mine"), power_w=power_w), x="array_columns").axes
    assert [axes.get_title("left") for axes in panels] == ["array_rows = 2", "array_rows = 4"]
    assert panels[1].lines[1].get_xydata().tolist() == [[3, 12], [5, 20], [7, 28]]
    assert panels[0].get_ylim() == panels[1].get_ylim()


def test_without_a_setting_the_methods_stand_side_by_side():
    swept = record({}, ("priced", "mine"), power_w=lambda method: len(method))
    (axes,) = sweep_figure(swept).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["priced", "mine"]
    assert [np.nanmax(line.get_ydata()) for line in axes.lines] == [6, 4]
    assert summary_table(swept).rows[1][-2:] == ["1.250", "5"]


def test_legend_and_curves_leave_out_what_has_no_value():
    swept = record({"frames": (1, 2)}, ("a", "b"), power_w=lambda frames, method: {"a": 5}.get(method), missing=1)
    figure = sweep_figure(swept)
    assert legend(figure) == ["a"]
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx([np.nan, 5], nan_ok=True)
    assert legend(sweep_figure(swept, "comparison")) == ["b"]


def test_shedding_adds_the_users_served():
    swept = record({"num_users": (8, 9)}, shed=True)
    assert sweep_figure(swept, "users_served").axes[0].lines[0].get_ydata().tolist() == [7.5, 7.5]
    table = summary_table(swept)
    assert table.rows[0][table.header.index("served")] == "7.5"
    files = sweep_files(swept, {"scenario.toml": b""})
    assert "users_served.png" in files and sorted(files) == sorted(sweep_file_names(swept.methods, shed=True))


@pytest.mark.parametrize("name", ["power", slow("comparison")])
@pytest.mark.parametrize(
    ("vary", "panels"), [({}, 1), ({"min_rate": (0.1, 0.2)}, 1), ({"frames": (1, 2), "seed": range(5)}, 4)]
)
def test_column_figure_has_the_same_curves_and_all_its_text_fits(vary, panels, name):
    swept = record(vary, ("priced", "correlation-mrt", "distance-mrt", "reweighted", "correlation", "random"))
    wide, narrow = sweep_figure(swept, name), sweep_figure(swept, name, column=True)
    assert narrow.get_figwidth() == 3.5 and len(narrow.axes) == panels and legend(narrow) == legend(wide)
    assert narrow.get_suptitle() == ("The first 4 of 5 panels" if panels > 1 else "")
    assert "trials" not in narrow.axes[0].get_title("left")
    for ours, theirs in zip(narrow.axes[0].lines, wide.axes[0].lines, strict=True):
        assert np.array_equal(ours.get_xydata(), theirs.get_xydata(), equal_nan=True)
    drawn = narrow.get_tightbbox()
    assert narrow.bbox_inches.contains(*drawn.min) and narrow.bbox_inches.contains(*drawn.max)


def test_folder_has_the_column_figure_of_the_power():
    files = sweep_files(record({"num_users": (8, 9)}), {})
    assert int.from_bytes(files["power_column.png"][16:20]) == 3.5 * 300
    assert b"/MediaBox [ 0 0 252 " in files["power_column.pdf"]


def test_notebook_table_is_short_and_keeps_names_as_text():
    html = summary_table(record({"seed": tuple(range(100))}, ("<b>x</b>",))).html()
    assert html.count("<tr>") == 22 and "<b>" not in html and "&lt;b&gt;x" in html and ">99<" in html


@pytest.mark.parametrize(("arguments", "cause"), [({"name": "pwoer"}, "choose from power"), ({"x": "seed"}, "frames")])
def test_unknown_picture_or_setting_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        sweep_figure(record({"frames": (1, 2)}), **arguments)
