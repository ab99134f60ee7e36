"""Builds the C++ core for this CPU's widest instruction set, and the Cython kernels. See CONTRIBUTING.md."""

import copy
import os
import sysconfig
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import pybind11
from Cython.Build import cythonize
from pybind11.setup_helpers import Pybind11Extension
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PLATFORM = sysconfig.get_platform()
IS_MSVC = PLATFORM.startswith("win")

# The CPU features that each instruction set needs, from the narrowest up. src/leofast/_core/_cpu.pyx checks the same.
AVX2 = ["avx2", "fma", "bmi"]
FEATURES = {"baseline": [], "avx2": AVX2, "avx512": [*AVX2, "avx512f", "avx512dq", "avx512vl"]}

# Each group of folders is compiled as one source, because parsing the headers once halves the time. The slowest group
# comes first, so that the compilers finish together.
SOURCE_GROUPS = [["admission", "search", "proof"], ["network"], ["bindings"], ["base", "solver", "."]]
# Cython's support code for memory views is most of each kernel module, so the modules share one copy of it.
CYTHON_SUPPORT = "leofast._cython_support"
# These do no arithmetic, and optimising them fully takes as long as a solver does.
LIGHTLY_OPTIMISED = ("joined_bindings", "_cython_support")

if IS_MSVC:
    COMPILE_FLAGS, LINK_FLAGS, CORE_FLAGS = [], [], ["/permissive-"]
else:
    # Python's own flags include -fwrapv, which hinders the vectoriser.
    COMPILE_FLAGS = ["-O3", "-g0", "-fno-wrapv", "-pthread"]
    COMPILE_FLAGS += ["-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"]
    LINK_FLAGS, CORE_FLAGS = ["-pthread"], []
    if os.environ.get("LEOFAST_STRICT") == "1":
        CORE_FLAGS += ["-Wall", "-Wextra", "-Wshadow", "-Werror", "-isystem", pybind11.get_include()]
    else:
        # Nobody reads the warnings of an install, and GCC is quicker if it collects its garbage only past 500 MB.
        CORE_FLAGS += ["-Wno-all", "--param=ggc-min-heapsize=500000"]
    if os.environ.get("LEOFAST_SANITIZE") == "1":
        SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
        COMPILE_FLAGS += [*SANITIZERS, "-D_GLIBCXX_ASSERTIONS", "-O1", "-g1"]
        LINK_FLAGS += SANITIZERS


def instruction_sets_to_build() -> list[str]:
    """Return those that the environment asks for, or else the widest that this CPU runs."""
    possible = list(FEATURES) if PLATFORM.endswith(("x86_64", "amd64")) and not IS_MSVC else ["baseline"]
    if os.environ.get("LEOFAST_ALL_BUILDS") == "1":
        return possible
    if asked := os.environ.get("LEOFAST_INSTRUCTION_SET", "").strip().lower():
        if asked not in possible:
            raise SystemExit(f"LEOFAST_INSTRUCTION_SET is {asked!r}, but {PLATFORM} has only: {', '.join(possible)}")
        return [asked]
    try:
        cpu_features = set(Path("/proc/cpuinfo").read_text().replace("bmi1", "bmi").split())
    except OSError:  # Only Linux lists them. Elsewhere the choice is left until leofast is imported.
        return possible
    return [name for name in possible if cpu_features.issuperset(FEATURES[name])][-1:]


def joined(folders: list[str]) -> str:
    """Write a source that includes all of these folders' sources, and return its path."""
    path = Path("build", f"joined_{folders[0]}.cpp")
    path.parent.mkdir(exist_ok=True)
    sources = (source for folder in folders for source in sorted(Path("csrc", folder).glob("*.cpp")))
    path.write_text("".join(f'#include "{source.relative_to("csrc").as_posix()}"\n' for source in sources))
    return path.as_posix()


def core(instruction_set: str) -> Extension:
    # Each instruction set has a module of its own. In a shared one, the linker could hand the baseline an inline
    # function that was compiled with wide instructions.
    target_flags = [f"-m{feature}" for feature in FEATURES[instruction_set]]
    if instruction_set == "avx512":
        target_flags.append("-mprefer-vector-width=512")
    return Pybind11Extension(
        f"leofast._core._{instruction_set}",
        [joined(folders) for folders in SOURCE_GROUPS],
        include_dirs=["csrc"],
        define_macros=[("LEOFAST_MODULE", f"_{instruction_set}")],
        cxx_std=17,
        extra_compile_args=[*COMPILE_FLAGS, *target_flags, *CORE_FLAGS],
        extra_link_args=[*LINK_FLAGS],
    )


def cython_modules() -> list[Extension]:
    sources = {CYTHON_SUPPORT: "build/_cython_support.c"}
    for path in sorted(Path("src").rglob("*.pyx")):
        sources[".".join(path.with_suffix("").parts[1:])] = path.as_posix()
    return [
        Extension(name, [source], extra_compile_args=[*COMPILE_FLAGS], extra_link_args=[*LINK_FLAGS])
        for name, source in sources.items()
    ]


class BuildTogether(build_ext):
    """Compiles the sources of all modules side by side, and never trusts what an earlier build has left."""

    def run(self) -> None:
        # An earlier build's core for another instruction set would otherwise be installed beside this one.
        for instruction_set in FEATURES:
            if (name := f"leofast._core._{instruction_set}") not in (module.name for module in self.extensions):
                Path(self.get_ext_fullpath(name)).unlink(missing_ok=True)
        super().run()

    def compile_source(self, module: Extension, source: str) -> list[str]:
        effort = ["-Og"] if Path(source).stem in LIGHTLY_OPTIMISED and not IS_MSVC else []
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
        with ThreadPoolExecutor(jobs) as pool:

            def start(module: Extension) -> list[Future[list[str]]]:
                return [pool.submit(self.compile_source, module, source) for source in module.sources]

            started = {module.name: start(module) for module in self.extensions if module.language == "c++"}
            # Cython translates its modules while the core compiles.
            translated = cythonize(
                [module for module in self.extensions if module.name not in started],
                build_dir="build",
                shared_utility_qualified_name=CYTHON_SUPPORT,
                force=True,
            )
            started |= {module.name: start(module) for module in translated}
        for module in self.extensions:
            linked = copy.copy(module)
            linked.sources = []
            linked.extra_objects = [path for compiled in started[module.name] for path in compiled.result()]
            self.build_extension(linked)


setup(ext_modules=[*map(core, instruction_sets_to_build()), *cython_modules()], cmdclass={"build_ext": BuildTogether})
