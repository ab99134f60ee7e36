"""Monte-Carlo trials: every method on the same draws, saved as they finish."""

import logging
import pickle
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, fields
from functools import partial
from typing import NamedTuple

from leofast import _checks
from leofast._progress import progress_bar
from leofast._version import __version__
from leofast.planning import lenient
from leofast.radio.network import Network
from leofast.readers.problems import counted, warn
from leofast.reports.labels import value_label
from leofast.reports.records import Row
from leofast.scenario.scenario import Scenario
from leofast.scenario.simulation.world import Snapshot, World
from leofast.studies.own_functions import own_channel
from leofast.studies.own_functions.generators import Draws, GeneratorReport, GeneratorWatch
from leofast.studies.own_functions.inspection import Inspection
from leofast.studies.own_functions.method_names import Method
from leofast.studies.parallel import executors, memory
from leofast.studies.resuming.journal import Journal, Outcomes, Request
from leofast.studies.runs import planned_rows

MAX_PLANS = 10**7  # Their outcomes are held in memory, at about 0.7 kB each.
_NOT_BY_VALUE = ("method", "users", "ephemeris")  # Files count by their content, wherever they lie.
_CHANNEL = "code of the channel function"

_log = logging.getLogger("leofast")


@dataclass(frozen=True, repr=False)
class Trial:
    """One piece of work, with all that a worker needs for it."""

    point: int
    number: int
    world: World
    methods: Mapping[str, Method]
    channel: own_channel.ChannelFunction | None
    free_first_frame: bool
    version: str


class Planned(NamedTuple):
    """What a worker sends back."""

    outcomes: Outcomes
    faults: dict[str, str]
    """For each of the user's methods that gave a bad output, what was wrong with the first one."""
    draws: Draws = Draws()


def plan_trial(trial: Trial, threads: int = 1) -> Planned:
    """Draw each frame of a trial once and plan it by every method, so that no more than a few frames are ever held."""
    if trial.version != __version__:
        raise ValueError(f"a worker has leofast {__version__}; install leofast {trial.version} there")
    functions = list(filter(callable, [trial.channel, *trial.methods.values()]))
    watch = GeneratorWatch(functions) if functions else None
    planned = Planned({label: [] for label in trial.methods}, {})
    copies = _copies(own_channel.snapshots(trial.world, trial.number, trial.channel), len(trial.methods))
    rows = {
        label: planned_rows(
            trial.world,
            snapshots,
            method if isinstance(method, str) else lenient(method, partial(planned.faults.setdefault, label)),
            trial=trial.number,
            threads=threads,
            free_first_frame=trial.free_first_frame,
        )
        for (label, method), snapshots in zip(trial.methods.items(), copies, strict=True)
    }
    for _ in range(trial.world.scenario.frames):
        for label, frames in rows.items():
            try:
                planned.outcomes[label].append(next(frames))
            except Exception as error:
                if not getattr(error, "__notes__", None):  # The channel function's error says where it arose.
                    error.add_note(f"in trial {trial.number} of the method {label}")
                raise
    return planned._replace(draws=watch.draws()) if watch else planned


def _copies(source: Iterator[Snapshot], count: int) -> list[Iterator[Snapshot]]:
    """Split an iterator as `itertools.tee` does, but free each item as soon as every reader has passed it."""
    if count == 1:
        return [source]
    queues: list[deque[Snapshot]] = [deque() for _ in range(count)]

    def draw() -> bool:
        if (snapshot := next(source, None)) is not None:
            for queue in queues:
                queue.append(snapshot)
        return snapshot is not None

    def read(queue: deque[Snapshot]) -> Iterator[Snapshot]:
        while queue or draw():
            yield queue.popleft()

    return [read(queue) for queue in queues]


def check_trials(trials: int, plans_per_trial: int) -> int:
    """Return the number of trials, after checking that it is positive and within the limit."""
    trials = _checks.whole_number("trials", trials, least=1)
    if (plans := trials * plans_per_trial) > MAX_PLANS:
        raise ValueError(f"{trials:,} trials make {plans:,} plans or more, and the limit for a study is {MAX_PLANS:,}")
    return trials


class Study:
    """Trials of several methods at several points. Each point is a scenario whose files have been read."""

    def __init__(
        self,
        points: Sequence[World],
        methods: Mapping[str, Method],
        trials: int,
        *,
        channel: own_channel.ChannelFunction | None = None,
        free_first_frame: bool = False,
    ) -> None:
        self.points, self.methods, self._channel, self._free_first_frame = points, methods, channel, free_first_frame
        self.trials = check_trials(trials, len(methods) * sum(world.scenario.frames for world in points))
        # This draws a frame of each point, so what cannot be drawn is refused before any folder is touched.
        self._needs = executors.Needs(*map(max, zip(*map(self._point_needs, points), strict=True)))

    def _point_needs(self, world: World) -> executors.Needs:
        world.limits_at(world.start)
        channel = next(iter(world.channels(0)))
        sent = world.replace(method="priced") if callable(world.scenario.method) else world  # It may not pickle.
        memory_bytes = memory.trial_bytes(channel, world.scenario.look_ahead, len(self.methods))
        return executors.Needs(len(pickle.dumps(sent)), memory_bytes, isinstance(channel, Network))

    def request(self, kind: Mapping[str, str], outputs: Sequence[str], description: object = None) -> Request:
        """Return what the study asks of a folder. `kind` tells a sweep from a reproduction."""
        methods = {f"code of the method {label}": method for label, method in self.methods.items()}
        functions = {
            name: Inspection(own) for name, own in (methods | {_CHANNEL: self._channel}).items() if callable(own)
        }
        identity = {
            **kind,
            "list of methods": ",".join(self.methods),
            **{name: method for name, method in methods.items() if isinstance(method, str)},
            _CHANNEL: "none",
            **_settings([world.scenario for world in self.points]),
            "content of the input files": [world.fingerprint() for world in self.points],
        }
        defaults = {_CHANNEL: "none", **_settings([Scenario()])}
        return Request(identity, functions, defaults, description, len(self.points), self.trials, outputs)

    def outcomes(
        self, journal: Journal | None, *, jobs: int | None, executor: Executor | None, progress: bool
    ) -> dict[tuple[int, int], Outcomes]:
        """Plan the trials that the journal lacks, saving each, and return them all by point and trial."""
        done = journal.saved() if journal else {}
        # The order mixes cheap and costly points, so that the remaining time is estimated well.
        missing = [
            Trial(point, number, world, self.methods, self._channel, self._free_first_frame, __version__)
            for number in range(self.trials)
            for point, world in enumerate(self.points)
            if (point, number) not in done
        ]
        total = self.trials * len(self.points)
        if done:
            _log.info("resuming: %s of %s already saved", f"{len(done):,}", counted(total, "trial"))
        faulty: set[str] = set()
        generators = GeneratorReport(shared_by_threads=not isinstance(executor, ProcessPoolExecutor | None))
        with progress_bar(wanted=progress, total=total, initial=len(done), unit="trial", smoothing=0) as bar:

            def accept(trial: Trial, planned: Planned) -> None:
                if journal:
                    journal.save(trial.point, trial.number, planned.outcomes)
                done[trial.point, trial.number] = planned.outcomes
                bar.update()
                for label in sorted(planned.faults.keys() - faulty):
                    faulty.add(label)
                    with bar.external_write_mode():
                        _warn_of_fault(label, trial.number, planned.faults[label])
                powers_w = tuple(frame["total_power_w"] for frames in planned.outcomes.values() for frame in frames)
                if notes := generators.notes(trial.point, trial.number, planned.draws, powers_w):
                    with bar.external_write_mode():
                        warn(notes)

            executors.for_each(plan_trial, missing, accept, self._needs, jobs=jobs, executor=executor)
        return done


def _warn_of_fault(label: str, trial: int, fault: str) -> None:
    said = f"the method {label} gave a bad output in trial {trial}: {fault.rstrip('.')}"
    warn([f"{said}; each such frame counts as failed"])


def _settings(scenarios: Sequence[Scenario]) -> dict[str, str]:
    return {
        field.name: ",".join(dict.fromkeys(value_label(getattr(scenario, field.name)) for scenario in scenarios))
        for field in fields(Scenario)
        if field.name not in _NOT_BY_VALUE
    }


def by_method(trials: Sequence[Outcomes]) -> dict[str, list[list[Row]]]:
    """Return the trials of one point, indexed by method, trial and frame."""
    return {method: [outcomes[method] for outcomes in trials] for method in trials[0]}


def frame_rows(point: Mapping[str, Sequence[Sequence[Row]]], numbers: Sequence[int]) -> Iterator[Row]:
    """Yield a row for each method, trial and frame of one point, whose trials have these numbers."""
    for method, trials in point.items():
        for trial, frames in zip(numbers, trials, strict=True):
            for frame, row in enumerate(frames):
                yield {"method": method, "trial": trial, "frame": frame, **row}
