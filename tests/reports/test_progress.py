import io
import sys
import time
import warnings
from types import SimpleNamespace

import pytest

import leofast as lf
from leofast.readers import streams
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


@pytest.mark.parametrize("wanted", [True, False])
def test_every_call_shows_its_progress_in_a_notebook(wanted, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object())))
    lf.run(lf.Scenario(frames=2, num_users=2), progress=wanted)
    lf.sweep(lf.Scenario(frames=1, num_users=2), methods="priced", trials=3, jobs=1, progress=wanted)
    (tmp_path / "log.csv").write_text("id,lat,lon,note\n" + f"a,25,-85,{'x' * 1000}\n" * (streams.CHUNK_BYTES // 1000))
    with warnings.catch_warnings(action="ignore"):
        lf.read_users(tmp_path / "log.csv", progress=wanted)
    shown = capsys.readouterr().err
    assert [part in shown for part in ("2/2", "3/3", "Reading")] == [wanted] * 3
