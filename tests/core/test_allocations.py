import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

CORE = Path(__file__).parents[2] / "csrc"


@pytest.mark.slow
def test_a_sized_workspace_allocates_nothing(tmp_path):
    compiler = shutil.which("c++")
    if compiler is None:
        pytest.skip("there is no compiler called c++")
    # A folder's sources are compiled as one, since most of the time goes to parsing the headers.
    sources = [CORE / "planner.cpp"]
    for folder in ("admission", "base", "proof", "search", "solver"):
        sources.append(tmp_path / f"{folder}.cpp")
        sources[-1].write_text("".join(f'#include "{path}"\n' for path in sorted((CORE / folder).glob("*.cpp"))))
    flags = ["-std=c++17", "-pthread", f"-I{CORE}"]
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    program = tmp_path / "allocations"

    def compiled(source):
        target = tmp_path / f"{source.stem}.o"
        subprocess.run([compiler, *flags, "-c", source, "-o", target], check=True, env=environment)
        return target

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(compiled, [Path(__file__).with_name("allocations.cpp"), *sources]))
    subprocess.run([compiler, *flags, *objects, "-o", program], check=True, env=environment)
    printed = subprocess.run([program], check=True, capture_output=True, env=environment).stdout
    in_first_frame, later, found, failed = map(int, printed.split())
    assert in_first_frame > 0 and found > 2 and failed > 2
    assert later == 0
