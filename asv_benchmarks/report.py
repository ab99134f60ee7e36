"""Measure the installed leofast, and print the manual's tables as Markdown: python -m asv_benchmarks.report"""

import argparse
import math
import statistics
from pathlib import Path

import leofast as lf

from . import QUICK, families, frames, growth, live_loop, outcomes, peers, ratios, subproblems
from .meters import in_new_process

GROWTH_PICTURE = Path(__file__).parents[1] / "docs" / "images" / "growth.png"


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    print("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines), end="\n\n", flush=True)


def _digits(value):
    """Two significant digits, with no exponent."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.{max(0, 1 - math.floor(math.log10(rounded)))}f}"


def _duration(time_s):
    return f"{_digits(time_s)} s" if time_s >= 0.1 else f"{_digits(1e3 * time_s)} ms"


def _solves(count):
    return _digits(count) if count >= 0.5 else f"1/{_digits(1 / count)}"


def subproblem():
    """One `paper` subproblem by the core, Clarabel, SCS and CVXPY."""
    keys = ("core_s", "Clarabel_s", "SCS_s", "cvxpy_wall_s", "cvxpy_solver_s")
    _table(
        ("Frame", "leofast", "Clarabel", "SCS", "CVXPY, wall", "CVXPY, in Clarabel", "Against the faster peer"),
        [
            (frame, *(_duration(row[key]) for key in keys), f"{_digits(1 / row['time_ratio'])} times faster")
            for frame, row in subproblems.comparison().items()
        ],
    )


def speed():
    """Whole frames in Clarabel solves, the larger array, and 120 users."""
    times, array, large = ratios.frame_times(), ratios.larger_array(), ratios.large_frames(isolated=True)
    _table(
        ("Family", "Method", "Median time", "In Clarabel solves", "Slowest frame, in solves"),
        [
            (
                *(f"`{word}`" for word in case.split()),
                _duration(row["median_s"]),
                _solves(row["median_solves"]),
                _solves(row["slowest_solves"]),
            )
            for case, row in (times | {"large priced": large}).items()
        ],
    )
    _table(
        ("Figure", "Measured"),
        [
            ("One Clarabel solve", _duration(times["paper priced"]["solve_s"])),
            ("`paper` by `priced` with 16 x 16 antennas", _duration(array["median_s"])),
            ("The same, over its time with 4 x 4", f"{array['time_ratio']:.2f}"),
            ("`large` frames that are feasible", f"{large['frames'] - large['failed']} of {large['frames']}"),
            ("Peak memory of the process that plans them", f"{large['peak_mb']:.0f} MB"),
        ],
    )


def cvxpy():
    """Algorithm 1 in the core and through CVXPY."""
    row = ratios.against_cvxpy()
    times = [_duration(row[key]) for key in ("core_s", "wall_s", "solver_s")]
    _table(
        ("`reweighted`", "CVXPY, wall", "CVXPY, in Clarabel", "Against the wall time", "Ratio of the powers"),
        [(*times, f"{_digits(1 / row['time_ratio'])} times faster", f"{row['power_ratio']:.4f}")],
    )


def _draw_growth(figure, curves, solve_s):
    from leofast.reports.style import GREY, METHOD_LOOKS

    figure.set_size_inches(8.5, 3.3)
    panels = figure.subplots(1, len(curves), sharey=True)
    for panel, letter, (axis, by_method) in zip(panels, "ULN", curves.items(), strict=True):
        for method, times in by_method.items():
            colour, marker = METHOD_LOOKS[method]
            panel.loglog(list(times), [1e3 * each for each in times.values()], c=colour, marker=marker, label=method)
        panel.axhline(1e3 * solve_s, c=GREY, ls="--", label="one Clarabel solve at U = 12, L = 8, N = 16")
        panel.set_xticks(growth.SIZES[axis], map(str, growth.SIZES[axis]))
        panel.set_xticks([], minor=True)
        panel.set_xlabel(f"{axis.capitalize()}, {letter}")
    panels[0].set_ylabel("Time per frame (ms)")
    panels[0].yaxis.set_major_formatter("{x:,g}")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)


def sizes():
    """Growth in users, satellites and antennas; also draws docs/images/growth.png."""
    curves = growth.curves()
    _table(
        ("Size", *(f"`{method}`" for method in growth.METHODS)),
        [
            (f"{size} {axis}", *(_duration(times[size]) for times in by_method.values()))
            for axis, by_method in curves.items()
            for size in growth.SIZES[axis]
        ],
    )
    if not QUICK:
        from leofast.reports.style import picture  # here, or Matplotlib would count in every peak of memory

        GROWTH_PICTURE.parent.mkdir(exist_ok=True)
        GROWTH_PICTURE.write_bytes(picture(_draw_growth, curves, peers.one_clarabel_solve_s()))


def deadline():
    """Overruns of a 5 ms deadline."""
    _table(
        ("Family", "Method", "Calls", "Timed out", "Without a plan", "Worst overrun"),
        [
            (f"`{family}`", f"`{method}`", row["calls"], row["timed_out"], row["failed"], f"{row['overrun_ms']:.2f} ms")
            for family, by_method in live_loop.deadlines().items()
            for method, row in by_method.items()
        ],
    )


def long_run():
    """Step times and memory over 10,000 frames."""
    row = in_new_process(live_loop.long_run)
    times = [_duration(row[key] / 1e3) for key in ("median_ms", "p99_ms", "worst_ms")]
    _table(
        ("Frames", "Median step", "99th percentile", "Worst", "Memory growth", "With users shed", "Fail `evaluate`"),
        [(f"{row['frames']:,}", *times, f"{row['growth_mb']:.1f} MB", row["partial"], row["failed"])],
    )


def threads():
    """Two threads against one."""
    row = live_loop.two_threads()
    _table(
        ("One thread", "Two threads", "Ratio"),
        [(*(f"{_digits(row[key])} frames/s" for key in ("one_per_s", "two_per_s")), f"{row['ratio']:.2f}")],
    )


def look_ahead():
    """What five frames of look-ahead save."""
    rows = {dbm: live_loop.look_ahead(dbm) for dbm in live_loop.HANDOVER_DBM}
    _table(
        ("Cost of a handover", "Draws", "Mean saving", "Least saving", "Median step"),
        [
            (
                f"{dbm} dBm",
                row["draws"],
                *(f"{row[key]:.1f}%" for key in ("saving_percent", "least_percent")),
                _duration(row["step_ms"] / 1e3),
            )
            for dbm, row in rows.items()
        ],
    )


def shedding():
    """Shedding against exhaustive search."""
    _table(("Overloaded problems", "As many served as by exhaustive search"), [tuple(outcomes.shedding().values())])


def _power(row):
    if row["failed"] == row["frames"]:
        return "no plan"
    return f"{row['over_priced']:.3f}" + (f" ({row['failed']} failed)" if row["failed"] else "")


def quality():
    """The gap of `priced`, and each method's median power over that of `priced`, with its time on `paper` frames."""
    measured = {family: frames.quality(family) for family in frames.SMALL_FAMILIES}
    names = [f"`{family}`" for family in measured]
    _table(
        ("`priced`", *names),
        [
            ("Frames", *(rows["priced"]["frames"] for rows in measured.values())),
            ("Median gap", *(f"{rows['priced']['gap_percent']:.1f}%" for rows in measured.values())),
        ],
    )
    paper = families.solvable_frames("paper")
    _table(
        ("Power over `priced`", *names, "Time on `paper`"),
        [
            (
                f"`{method}`",
                *(_power(rows[method]) for rows in measured.values()),
                _duration(statistics.median(frames.times_s(paper, method))),
            )
            for method in lf.METHODS
        ],
    )


def hard_frames():
    """How 100 fresh `tight` and `broadband` frames end."""
    _table(
        ("Family", *(f"`{status}`" for status in outcomes.STATUSES)),
        [(f"`{family}`", *outcomes.statuses(family).values()) for family in outcomes.HARD_FAMILIES],
    )


PAGES = {
    "performance": (subproblem, speed, cvxpy, sizes),
    "live-loop": (deadline, long_run, threads, look_ahead, shedding),
    "methods": (quality, hard_frames),
}
SECTIONS = {section.__name__.replace("_", "-"): section for page in PAGES.values() for section in page}


def main():
    listing = "\n".join(
        f"{page}\n" + "\n".join(f"  {name:12} {run.__doc__}" for name, run in SECTIONS.items() if run in sections)
        for page, sections in PAGES.items()
    )
    parser = argparse.ArgumentParser(
        "python -m asv_benchmarks.report",
        description=__doc__,
        epilog=listing,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="PAGE_OR_SECTION", help="of those below; all by default")
    names = parser.parse_args().names or list(PAGES)
    if unknown := set(names) - PAGES.keys() - SECTIONS.keys():
        parser.error(f"no such page or section: {', '.join(sorted(unknown))}")
    print(f"leofast {lf.__version__}, {lf.instruction_set()}{'; shrunk, so these figures mean nothing' * QUICK}\n")
    for name in names:
        for section in PAGES.get(name) or [SECTIONS[name]]:
            print(f"{section.__doc__}\n", flush=True)
            section()


if __name__ == "__main__":
    main()
