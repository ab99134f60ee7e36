"""The progress of a run. A terminal shows it only once a run or a frame has taken more than a second."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from leofast._progress import bars_are_visible, progress_bar

_Frame = TypeVar("_Frame")
_DELAY_S = 1.0
_ONE_FRAME = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"

Report = Callable[[str, float], None]
"""Takes a planner's stage, and the share of it that is done."""


def with_progress(
    plan: Callable[[Report | None], Iterator[_Frame]], frames: int, *, between_rows: bool = False
) -> Iterator[_Frame]:
    """Call `plan` now, with the function that it should report to, and return its frames.

    With `between_rows`, each frame has a bar of its own, which is gone before its row is printed.
    """
    if not bars_are_visible():
        return plan(None)
    bars = _FrameBars() if between_rows else _RunBar(frames)
    return bars.around(plan(bars.report))


def _bar(**settings: Any) -> Any:
    return progress_bar(delay=_DELAY_S, leave=False, miniters=0, smoothing=0, dynamic_ncols=True, **settings)


class _RunBar:
    def __init__(self, frames: int) -> None:
        self._frames = frames

    def around(self, frames: Iterator[_Frame]) -> Iterator[_Frame]:
        with _bar(total=self._frames, unit="frame") as self._bar:
            for frame in frames:
                self._bar.set_postfix_str("", refresh=False)
                self._bar.update()
                yield frame

    def report(self, stage: str, share: float) -> None:
        self._bar.set_postfix_str(f"{stage} {share:.0%}", refresh=False)
        self._bar.update(0)


class _FrameBars:
    def around(self, frames: Iterator[_Frame]) -> Iterator[_Frame]:
        while True:
            with _bar(total=1, bar_format=_ONE_FRAME) as self._bar:
                frame = next(frames, None)
            if frame is None:
                return
            yield frame

    def report(self, stage: str, share: float) -> None:
        self._bar.set_description_str(stage, refresh=False)
        self._bar.n = share
        self._bar.update(0)
