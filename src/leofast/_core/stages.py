"""Private switches for the solvers' optional stages, which the ablation benchmark and the tests use."""

import contextlib
from collections.abc import Iterator

from leofast._core import build, instruction_set


def names() -> list[str]:
    """Return the optional stages. Each solver declares its own in its `tuning.hpp`."""
    return sorted(build(instruction_set()).stage_names())


@contextlib.contextmanager
def without(*stages: str) -> Iterator[None]:
    """Skip these stages, in every thread of this process."""
    core = build(instruction_set())
    with contextlib.ExitStack() as switched:
        for stage in stages:
            core.switch_stage(stage, False)
            switched.callback(core.switch_stage, stage, True)
        yield
