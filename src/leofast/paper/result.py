"""What a reproduction of the paper found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from leofast._checks import Identifier
from leofast.paper.figures import paper_figure
from leofast.paper.panels import Panel
from leofast.reports.records import Row
from leofast.scenario.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, kw_only=True)
class Reproduction:
    """Our values for the paper's figures."""

    scenario: Scenario
    trials: int
    serving_sets: tuple[tuple[Identifier, ...], ...]
    """Figure 4a, frame by frame."""
    panels: Mapping[str, Panel]
    """The other panels, from "4b" to "8b"."""
    results: list[Row]
    """One row per figure, value, method, trial and frame."""
    comparison: list[Row]
    """Each method against `priced`, over the frames of Figures 5 to 7 that both solved."""

    def figure(self, name: int | str, *, column: bool = False, into: "Figure | None" = None) -> "Figure":
        """Return a figure, such as 5, or a panel, such as "5a", as a Matplotlib figure.

        With `column` it fits one column of a paper, without the title and the paper's own curves. `into` is a figure of
        your own to draw in.
        """
        return paper_figure(self, name, column=column, into=into)

    def __repr__(self) -> str:
        return f"Reproduction(Figures 4 to 8, trials={self.trials})"
