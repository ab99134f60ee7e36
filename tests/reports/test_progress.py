import io
import time

import pytest

from leofast.reports import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def slow_frames(report):
    time.sleep(0.15)
    if report:
        report("pricing", 0.4)
    yield "first"


@pytest.mark.parametrize(("between_rows", "shown"), [(True, "pricing:  40%"), (False, "pricing 40%")])
def test_long_frame_shows_its_stage_and_leaves_a_clean_line(between_rows, shown, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY_S", 0.01)
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    assert list(progress.with_progress(slow_frames, 1, between_rows=between_rows)) == ["first"]
    assert shown in terminal.getvalue() and not terminal.getvalue().rstrip("\r").rpartition("\r")[2].strip()


def test_nothing_is_shown_in_a_file(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY_S", 0)
    assert list(progress.with_progress(slow_frames, 1)) == ["first"]
    assert capsys.readouterr().err == ""
