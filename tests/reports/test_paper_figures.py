import io
from types import SimpleNamespace

import pytest
from PIL import Image

from leofast.paper import values
from leofast.paper.figures import paper_figure
from leofast.paper.panels import Panel
from leofast.reports.statistics import Estimate


@pytest.fixture(scope="module")
def findings():
    x = values.MIN_RATES
    ours = {"priced": (Estimate(0.5),) * len(x), "random": (Estimate(None),) * len(x)}
    quantities = {"5a": "radiated_power_kw", "5b": "feasible_share"}
    panels = {name: Panel(name, "min_rate", x, quantity, ours) for name, quantity in quantities.items()}
    return SimpleNamespace(trials=1, serving_sets=((1, 2), (2, 3)), panels=panels)


def test_column_has_only_our_curves_and_no_title(findings):
    figure = paper_figure(findings, 5, column=True)
    assert Image.open(io.BytesIO(figure._repr_png_())).width == 3.5 * 300
    assert not figure.get_suptitle() and [axes.get_title("left") for axes in figure.axes] == ["", ""]
    assert [len(axes.lines) for axes in figure.axes] == [2, 2]
    assert [text.get_text().strip() for text in figure.legends[0].get_texts()] == ["priced"]
    (axes,) = paper_figure(findings, "4a", column=True).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["1", "2", "3"]


def test_full_panel_adds_the_papers_curves(findings):
    (axes,) = paper_figure(findings, "5a").axes
    assert len(axes.lines) == 2 + len(values.CURVES["5a"])
    with pytest.raises(ValueError, match="choose from 4, 5"):
        paper_figure(findings, 9)
