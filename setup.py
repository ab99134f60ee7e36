"""Builds the Cython kernels, and the C++ core once for each instruction set of the target.

LEOFAST_STRICT=1 turns compiler warnings into errors, and LEOFAST_SANITIZE=1 adds the address and undefined-behaviour
sanitizers. LEOFAST_BUILD_JOBS is the number of compilers at a time, and LEOFAST_ALL_BUILDS=1 makes a wheel that is
at its fastest on any CPU.
"""

import copy
import os
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pybind11
from Cython.Build import cythonize
from pybind11.setup_helpers import Pybind11Extension
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PLATFORM = sysconfig.get_platform()
IS_MSVC = PLATFORM.startswith("win")
AVX2 = ["-mavx2", "-mfma", "-mbmi"]
VARIANTS = {"baseline": []}
if PLATFORM.endswith(("x86_64", "amd64")) and not IS_MSVC:
    VARIANTS |= {"avx2": AVX2, "avx512": [*AVX2, "-mavx512f", "-mavx512dq", "-mavx512vl", "-mprefer-vector-width=512"]}
# Each build takes a third of the time. Unless all are asked for, those that this CPU would not load get less of it.
CPU_INFO, SPARE_VARIANTS = Path("/proc/cpuinfo"), []
if os.environ.get("LEOFAST_ALL_BUILDS") != "1" and CPU_INFO.exists():
    if "avx512f" not in CPU_INFO.read_text():
        VARIANTS.pop("avx512", None)
    SPARE_VARIANTS = list(VARIANTS)[:-1]
SOURCE_GROUPS = [["bindings"], ["network"], ["admission", "search", "proof"], ["base", "solver", "."]]

ARITHMETIC = ["-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"]
# Python's own flags include -fwrapv, which hinders the vectoriser.
OPTIMISE = [] if IS_MSVC else ["-O3", "-g0", "-fno-wrapv", "-pthread", *ARITHMETIC]
STRICT, SANITIZE = [], []
if os.environ.get("LEOFAST_STRICT") == "1":
    STRICT = ["-Wall", "-Wextra", "-Wshadow", "-Werror", "-isystem", pybind11.get_include()]
if os.environ.get("LEOFAST_SANITIZE") == "1":
    SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-D_GLIBCXX_ASSERTIONS", "-O1", "-g1"]


def joined(*folders: str) -> str:
    """Return a source that includes all of these folders' sources. Parsing the headers once halves the build time."""
    path = Path("build", f"joined_{folders[0]}.cpp")
    path.parent.mkdir(exist_ok=True)
    sources = (source for folder in folders for source in sorted(Path("csrc", folder).glob("*.cpp")))
    path.write_text("".join(f'#include "{source.relative_to("csrc").as_posix()}"\n' for source in sources))
    return path.as_posix()


def core(variant: str) -> Extension:
    # A module of its own per variant: in a shared one, the linker could hand an inline function that was compiled with
    # wide instructions to the baseline.
    return Pybind11Extension(
        f"leofast._core._{variant}",
        [joined(*folders) for folders in SOURCE_GROUPS],
        depends=sorted(path.as_posix() for path in Path("csrc").rglob("*.hpp")),
        include_dirs=["csrc"],
        define_macros=[("LEOFAST_MODULE", f"_{variant}")],
        cxx_std=17,
        extra_compile_args=[*OPTIMISE, *["-O2"] * (variant in SPARE_VARIANTS), *VARIANTS[variant], *STRICT, *SANITIZE],
        extra_link_args=([] if IS_MSVC else ["-pthread"]) + SANITIZE,
    )


class BuildTogether(build_ext):
    """Compiles the sources of all modules side by side, and never trusts the objects of a build with other flags."""

    def compile_source(self, module: Extension, source: str) -> list[str]:
        # The bindings do no arithmetic, and optimising them fully takes as long as a solver does.
        effort = ["-O1"] if "bindings" in source and not IS_MSVC else []
        return self.compiler.compile(
            [source],
            output_dir=os.path.join(self.build_temp, module.name),
            macros=module.define_macros,
            include_dirs=module.include_dirs,
            extra_postargs=[*module.extra_compile_args, *effort],
        )

    def build_extensions(self) -> None:
        self.force = self.compiler.force = True
        jobs = 1 if IS_MSVC else int(os.environ.get("LEOFAST_BUILD_JOBS", 0)) or min(os.cpu_count() or 1, 8)
        modules = [module for module in self.extensions for _ in module.sources]
        sources = [source for module in self.extensions for source in module.sources]
        with ThreadPoolExecutor(jobs) as pool:
            objects = iter(list(pool.map(self.compile_source, modules, sources)))
        for module in self.extensions:
            linked = copy.copy(module)
            linked.sources, linked.extra_objects = [], [path for _ in module.sources for path in next(objects)]
            self.build_extension(linked)


def kernels(source: Path) -> Extension:
    name = ".".join(source.with_suffix("").parts[1:])
    return Extension(name, [source.as_posix()], extra_compile_args=[*OPTIMISE, *SANITIZE], extra_link_args=SANITIZE)


cython_modules = cythonize([kernels(source) for source in sorted(Path("src").rglob("*.pyx"))], build_dir="build")
setup(ext_modules=[*map(core, VARIANTS), *cython_modules], cmdclass={"build_ext": BuildTogether})
