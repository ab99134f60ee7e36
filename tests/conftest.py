import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("leofast", derandomize=True, deadline=None, database=None)
settings.load_profile("leofast")

# A shell's background job ignores SIGINT, and the commands that the Ctrl-C tests start would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and real files, which is not part of the repository."""
    folder = Path(os.environ.get("LEOFAST_TEST_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "cases").is_dir():
        pytest.skip("the reference cases and real files are not here; LEOFAST_TEST_DATA names their folder")
    return folder


@pytest.fixture
def no_pictures(monkeypatch):
    """Spare a sweep in this process the time of drawing."""
    monkeypatch.setattr("leofast.reports.sweep_folder.picture", lambda *_: b"picture")
