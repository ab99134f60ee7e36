import re
import shlex
from pathlib import Path

from commands import leofast

PAGE = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")


def test_the_commands_run_and_write_what_the_page_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in re.findall(r"`([\w.]+)`:\n\n```(?:csv|toml)\n(.*?)```", PAGE, re.S):
        Path(name).write_text(content, encoding="utf-8")
    lines = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.S)).splitlines()
    assert len(lines) > 4
    for line in lines:
        _, *arguments = shlex.split(line, comments=True)
        status, out, err = leofast(*arguments, *(["--jobs", 1] if arguments[0] == "sweep" else []))
        assert (status, "warning" in err) == (int(line.endswith("# status 1")), False), line + out + err
        assert status == 0 or "lower min_elevation_deg" in " ".join(out.lower().split())
    for path in re.findall(r"`([\w-]+/[\w.]+)`", PAGE):
        assert Path(path).exists(), path


def test_no_example_writes_a_file_that_the_reader_is_told_to_download():
    for name in ("tutorial", "settings", "studies", "runs"):
        page = (Path(__file__).parents[2] / f"docs/{name}.md").read_text(encoding="utf-8")
        written = re.findall(r'Path\("([\w.]+)"\)\.write', page) + re.findall(r"`([\w.]+)`:\n\n```", page)
        assert not {"ships.csv", "starlink.tle"} & set(written), name
