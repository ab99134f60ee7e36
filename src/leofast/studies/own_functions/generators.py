"""Noticing when a user's function draws from a random generator of its own.

Such a generator is copied to each worker in its initial state and starts again when a study resumes, so trials that
should be independent repeat the same draws.
"""

import sys
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from leofast.studies.own_functions.inspection import Inspection, generator_state

_ADVICE = "Draw from frame.rng instead. A method gets the frame if it takes (channel, limits, previous, frame)"


class Draws(NamedTuple):
    """What became of the user's generators during one trial."""

    advanced: frozenset[str] = frozenset()
    """The generators that were drawn from in whatever state the trial found them."""
    reseeded: frozenset[str] = frozenset()
    """The generators that were drawn from, and that the function seeds by itself."""
    final_states: frozenset[tuple[str, str]] = frozenset()
    """The name and final state of each generator that the function seeded or made during the trial."""
    has_memory: bool = False
    """Whether a function keeps other state between calls, which could be a generator of an unknown kind."""


class GeneratorWatch:
    """The generators that some functions can reach, and their states when a trial begins."""

    def __init__(self, functions: Iterable[object]) -> None:
        self._functions: list[object] = [function for function in functions if callable(function)]
        _, self._generators = self._find()
        self._states = [generator_state(generator) for _, generator in self._generators]

    def _find(self) -> tuple[list[Inspection], list[tuple[str, Any]]]:
        found = [Inspection(function, generators_only=True) for function in self._functions]
        generators = [pair for inspection in found for pair in inspection.generators.items()]
        if found:
            # Libraries draw from these two on a function's behalf, as `scipy.stats.norm.rvs` does.
            generators.append(("numpy.random", np.random.mtrand._rand))
            if (default := getattr(sys.modules.get("torch"), "default_generator", None)) is not None:
                generators.append(("torch", default))
        return found, generators

    def draws(self) -> Draws:
        """Return what has happened since the watch began."""
        found, now = self._find()
        seeded = {name for inspection in found for name in inspection.seeded}
        pairs = zip(self._generators, self._states, strict=True)
        used = frozenset(name for (name, generator), state in pairs if generator_state(generator) != state)
        with_seed = {name for name, _ in now if name in seeded or name.rpartition(".")[2] in seeded - {"random"}}
        known = {id(generator) for name, generator in self._generators if name not in with_seed}
        final_states = frozenset((name, generator_state(fresh)) for name, fresh in now if id(fresh) not in known)
        has_memory = any(inspection.has_memory for inspection in found)
        return Draws(used - with_seed, used & with_seed, final_states, has_memory)


class GeneratorReport:
    """Gathers the draws of a study's trials, and words a warning about each generator once."""

    def __init__(self, *, shared_by_threads: bool) -> None:
        self._shared_by_threads = shared_by_threads
        self._reported: set[str] = set()
        self._first_trial: dict[object, int] = {}

    def _is_repeated(self, observation: object, trial: int) -> bool:
        return self._first_trial.setdefault(observation, trial) != trial

    def notes(self, point: int, trial: int, draws: Draws, powers_w: tuple[float | None, ...]) -> list[str]:
        """Return the warning, if any, that a trial with these total powers calls for."""
        names = set(draws.advanced)
        if self._shared_by_threads:  # One thread may seed the generator while another draws from it.
            names |= draws.reseeded
        # A generator that is seeded during a trial is at fault only if another trial gave it the same seed.
        names |= {name for name, state in draws.final_states if self._is_repeated((name, state), trial)}
        if new := sorted(names - self._reported):
            self._reported |= names
            return [
                "a function of yours draws from a random generator that the study does not seed "
                f"({', '.join(new[:3])}). "
                "The results may then depend on the number of jobs and on resuming, and trials may repeat the same "
                f"draws, which makes the confidence intervals too narrow. {_ADVICE}"
            ]
        if draws.has_memory and not self._reported and any(powers_w) and self._is_repeated((point, powers_w), trial):
            self._reported.add("an unknown generator")
            return [
                "two trials gave exactly the same results, and a function of yours keeps state between calls. If "
                f"that state makes its random numbers, it starts again in every trial that a worker runs. {_ADVICE}"
            ]
        return []
