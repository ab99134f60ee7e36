"""What a reproduction of the paper found."""

from collections.abc import Mapping
from dataclasses import dataclass

from leofast._checks import Identifier
from leofast.paper.panels import Panel
from leofast.reports.records import Row
from leofast.scenario.scenario import Scenario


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

    def __repr__(self) -> str:
        return f"Reproduction(Figures 4 to 8, trials={self.trials})"
