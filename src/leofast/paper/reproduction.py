"""The experiments behind Figures 4 to 8 of the paper."""

import os
from concurrent.futures import Executor

from leofast.paper import values as paper_values
from leofast.paper.files import REPRODUCTION_FILES, reproduction_files
from leofast.paper.panels import first_frame_panels, handover_panels, time_panel
from leofast.paper.result import Reproduction
from leofast.planning import PAPER_METHODS
from leofast.scenario.scenario import Scenario
from leofast.studies.monte_carlo.summaries import comparison
from leofast.studies.monte_carlo.trials import Study, by_method, frame_rows
from leofast.studies.own_functions.method_names import labelled
from leofast.studies.parallel.executors import check_workers
from leofast.studies.resuming.journal import open_journal

PAPER_TRIALS = 100

_VARIED: dict[int, tuple[str, tuple[float, ...]]] = {
    5: ("min_rate", paper_values.MIN_RATES),
    6: ("num_users", paper_values.USER_COUNTS),
    7: ("num_satellites", paper_values.SATELLITE_COUNTS),
    8: ("handover_power_dbm", paper_values.HANDOVER_POWERS_DBM),
}
_FIRST_FRAME_FIGURES = (5, 6, 7)


def reproduce(
    *,
    trials: int = PAPER_TRIALS,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Reproduction:
    """Run the experiments of the paper's Figures 4 to 8, by its seven methods and `priced`.

    With `out`, write the figures as PNG and PDF, the CSV behind them, and report.html. Saving, resuming and the other
    arguments are as in `sweep`.
    """
    check_workers(jobs, executor)
    default = (Scenario() if seed is None else Scenario(seed=seed)).resolve()
    places = [(figure, setting, value) for figure, (setting, values) in _VARIED.items() for value in values]
    worlds = [
        default.replace(frames=1 if figure in _FIRST_FRAME_FIGURES else len(paper_values.FRAMES), **{setting: value})
        for figure, setting, value in places
    ]
    # The paper's first frames pay nothing for their links: Figure 5a is proportional to the rate down to a third of
    # one handover's power, and Figure 8a rises with the handovers of frames 2 to 6 alone.
    study = Study(worlds, labelled(PAPER_METHODS), trials, free_first_frame=True)

    with open_journal(out, lambda: study.request({"command": "reproduce"}, REPRODUCTION_FILES)) as journal:
        done = study.outcomes(journal, jobs=jobs, executor=executor, progress=progress)
        numbers = range(study.trials)
        points = {place: by_method([done[index, number] for number in numbers]) for index, place in enumerate(places)}
        by_figure = {
            figure: [points[figure, setting, value] for value in values]
            for figure, (setting, values) in _VARIED.items()
        }
        panels = [time_panel(points[8, "handover_power_dbm", default.scenario.handover_power_dbm])]
        for figure in _FIRST_FRAME_FIGURES:
            panels += first_frame_panels(figure, *_VARIED[figure], by_figure[figure])
        panels += handover_panels(by_figure[8])
        # Figures 6 and 7 share the default point, which must count once.
        distinct = {
            world.scenario: points[place]
            for place, world in zip(places, worlds, strict=True)
            if place[0] in _FIRST_FRAME_FIGURES
        }
        pooled = {
            method: [frames for point in distinct.values() for frames in point[method]] for method in PAPER_METHODS
        }
        finished = Reproduction(
            scenario=default.scenario,
            trials=study.trials,
            serving_sets=tuple(tuple(sorted(channel.satellite_ids)) for channel in default.channels(0)),
            panels={panel.name: panel for panel in panels},
            results=[
                {"figure": figure, "setting": setting, "value": value, **row}
                for (figure, setting, value), point in points.items()
                for row in frame_rows(point, numbers)
            ],
            comparison=[
                {"method": method, "reference": "priced", **comparison(pooled[method], pooled["priced"])}
                for method in PAPER_METHODS
                if method != "priced"
            ],
        )
        if journal:
            journal.publish(lambda: reproduction_files(finished))
    return finished
