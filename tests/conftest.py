import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from leofast.studies.parallel.processes import cores

settings.register_profile("leofast", derandomize=True, deadline=None, database=None)
settings.load_profile("leofast")

# A shell's background job ignores SIGINT, and the commands that the Ctrl-C tests start would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """Run the quick tier on all cores by default. Tests chosen by path or by -k run in one process, slow or not."""
    option = config.option
    if config.args_source == config.ArgsSource.ARGS or option.keyword:
        return
    option.markexpr = option.markexpr or "not slow"
    may_divide = config.pluginmanager.hasplugin("xdist") and not hasattr(config, "workerinput")
    if may_divide and option.numprocesses is None and not option.usepdb and option.capture != "no":
        option.numprocesses = cores()  # Unlike xdist's own count, this respects a container's limit.
        if option.dist == "no":
            option.dist = "loadfile"  # A file stays in one process, so that its fixtures are made once.


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: the slow tier, which `python -m pytest -m slow` runs")


def pytest_report_header(config):
    return "tier: quick (`python -m pytest -m slow` runs the rest)" if config.option.markexpr == "not slow" else []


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
    monkeypatch.setattr("leofast.reports.sweep_folder.picture", lambda *_, **__: b"picture")
