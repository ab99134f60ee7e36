"""Monte-Carlo trials: every method on the same draws, saved as they finish."""

import logging
import pickle
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from pathlib import PurePath
from typing import TYPE_CHECKING

from leofast import _checks
from leofast._version import __version__
from leofast.readers.problems import counted
from leofast.reports.labels import value_label
from leofast.reports.records import Row, outcome
from leofast.scenario.world import World
from leofast.studies import executors
from leofast.studies.methods import Method, signature
from leofast.studies.runs import plan_frames

if TYPE_CHECKING:
    from leofast.studies.journal import Journal

MAX_PLANS = 10**7  # Their outcomes are held in memory, at about 0.7 kB each.

Outcomes = dict[str, list[Row]]
"""The frames of one trial, by method."""
Results = list[dict[str, list[list[Row]]]]
"""Indexed by point, method, trial and frame."""

_log = logging.getLogger("leofast")


@dataclass(frozen=True, repr=False)
class Trial:
    """One piece of work, with all that a worker needs for it."""

    point: int
    number: int
    world: World
    methods: Mapping[str, Method]
    free_first_frame: bool
    version: str


def plan_trial(trial: Trial) -> Outcomes:
    """Draw a trial's frames once, and plan them by every method."""
    if trial.version != __version__:
        raise ValueError(f"a worker has leofast {__version__}; install leofast {trial.version} there")
    snapshots = list(trial.world.snapshots(trial.number))
    outcomes = {}
    for label, method in trial.methods.items():
        try:
            frames = plan_frames(
                trial.world, snapshots, method, trial=trial.number, free_first_frame=trial.free_first_frame
            )
            outcomes[label] = [outcome(frame.plan) for frame in frames]
        except Exception as error:
            error.add_note(f"in trial {trial.number} of the method {label}")
            raise
    return outcomes


def check_trials(trials: int, plans_per_trial: int) -> int:
    """Return the number of trials, unless it is none or too many."""
    plans = _checks.whole_number("trials", trials, least=1) * plans_per_trial
    if plans > MAX_PLANS:
        raise ValueError(f"{trials:,} trials make {plans:,} plans or more, and the limit for a study is {MAX_PLANS:,}")
    return int(trials)


@dataclass(frozen=True)
class Study:
    """Trials of several methods at several points, each point a scenario with its files read."""

    points: Sequence[World]
    methods: Mapping[str, Method]
    trials: int
    free_first_frame: bool = False

    def __post_init__(self) -> None:
        check_trials(self.trials, len(self.methods) * sum(world.scenario.frames for world in self.points))
        for world in self.points:  # What cannot be drawn is refused before any folder is touched.
            world.limits()
            next(iter(world.channels(0)))

    def identity(self) -> dict[str, object]:
        """Return all that decides a trial's results, under the names by which a difference is reported."""
        identity: dict[str, object] = {
            "version of leofast": __version__,
            "list of methods": ",".join(self.methods),
            **{f"code of the method {label}": signature(method) for label, method in self.methods.items()},
        }
        for field in fields(self.points[0].scenario):
            values = [getattr(world.scenario, field.name) for world in self.points]
            if field.name != "method" and not any(isinstance(value, PurePath) for value in values):
                identity[field.name] = ",".join(dict.fromkeys(map(value_label, values)))
        # A file counts by its content, wherever it lies.
        return identity | {"content of the input files": [world.fingerprint() for world in self.points]}

    def results(
        self, journal: "Journal | None", *, jobs: int | None, executor: Executor | None, progress: bool
    ) -> Results:
        """Plan the trials that the journal lacks, saving each, and return them all."""
        from tqdm import tqdm

        done: dict[tuple[int, int], Outcomes] = journal.saved() if journal else {}
        # Trial by trial, so that cheap and costly points mix and the time left is estimated well.
        missing = [
            Trial(point, number, world, self.methods, self.free_first_frame, __version__)
            for number in range(self.trials)
            for point, world in enumerate(self.points)
            if (point, number) not in done
        ]
        task_bytes = len(pickle.dumps(self.points[0].replace(method="priced")))  # A function may not pickle.
        total = self.trials * len(self.points)
        if done:
            _log.info("resuming: %s of %s already saved", f"{len(done):,}", counted(total, "trial"))
        with tqdm(total=total, initial=len(done), unit="trial", smoothing=0, disable=not progress or None) as bar:

            def accept(trial: Trial, result: Outcomes) -> None:
                if journal:
                    journal.save(trial.point, trial.number, result)
                done[trial.point, trial.number] = result
                bar.update()

            executors.for_each(plan_trial, missing, accept, jobs=jobs, executor=executor, task_bytes=task_bytes)
        return [
            {label: [done[point, number][label] for number in range(self.trials)] for label in self.methods}
            for point in range(len(self.points))
        ]


def frame_rows(by_method: Mapping[str, Sequence[Sequence[Row]]]) -> Iterator[Row]:
    """Yield a row for each method, trial and frame of one point."""
    for method, trials in by_method.items():
        for trial, frames in enumerate(trials):
            for frame, row in enumerate(frames):
                yield {"method": method, "trial": trial, "frame": frame, **row}
