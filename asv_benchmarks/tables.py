"""The manual's tables on speed, methods and the live loop. Each function returns a header and rows."""

from functools import cache
from pathlib import Path

import leofast as lf

from . import QUICK, frames, growth, live_loop, outcomes, peers, ratios, subproblems
from .formats import duration, duration_and_solves, ratio, solves_heading
from .meters import in_new_process

GROWTH_PICTURE = Path(__file__).parents[1] / "docs" / "images" / "growth.png"

_large_frames = cache(lambda: ratios.large_frames(isolated=True))
_quality = cache(lambda: {family: frames.quality(family) for family in frames.SMALL_FAMILIES})


def subproblem():
    """One `paper` subproblem by the core, Clarabel, SCS and CVXPY."""
    solvers = {
        "leofast": "core_s",
        "Clarabel": "Clarabel_s",
        "SCS": "SCS_s",
        "CVXPY, the whole call": "cvxpy_wall_s",
        "CVXPY, the part inside Clarabel": "cvxpy_solver_s",
    }
    frames = subproblems.comparison()
    multiple = "As a multiple of leofast's time"
    return ("Solver", "Time in a first frame", multiple, "Time in a later frame", multiple), [
        (name, *(cell for row in frames.values() for cell in (duration(row[key]), ratio(row[key], row["core_s"]))))
        for name, key in solvers.items()
    ]


def speed():
    """Whole frames, in seconds and in Clarabel solves."""
    return ("Family", "Method", "Median time", solves_heading(), "Longest time", "In Clarabel solves"), [
        (
            *(f"`{word}`" for word in case.split()),
            *duration_and_solves(row["median_s"]),
            *duration_and_solves(row["slowest_s"]),
        )
        for case, row in (ratios.frame_times() | {"large priced": _large_frames()}).items()
    ]


def other_figures():
    """The larger array, 120 users, and Algorithm 1 through CVXPY."""
    large, cvxpy, arrays = _large_frames(), ratios.against_cvxpy(), ratios.larger_array()
    return ("Quantity", "Measured", solves_heading()), [
        ("Median time of `priced` on `paper` frames with 4 x 4 antennas", *duration_and_solves(arrays["small_s"])),
        ("The same with 16 x 16 antennas", *duration_and_solves(arrays["large_s"])),
        ("Mean time of `reweighted` (Algorithm 1) on a `paper` frame", *duration_and_solves(cvxpy["core_s"])),
        ("The same through CVXPY", *duration_and_solves(cvxpy["wall_s"])),
        ("Time through CVXPY divided by the time of `reweighted`", ratio(cvxpy["wall_s"], cvxpy["core_s"]), ""),
        ("Power of `reweighted` divided by the power through CVXPY", f"{cvxpy['power_ratio']:.4f}", ""),
        (
            "`large` frames for which `priced` finds a plan",
            f"{large['frames'] - large['failed']} of {large['frames']}",
            "",
        ),
        ("Peak memory of the process that plans the `large` frames", f"{large['peak_mb']:.0f} MB", ""),
    ]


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
    """The times at both ends of each axis. Also draws docs/images/growth.png."""
    curves = growth.curves()
    if not QUICK:
        from leofast.reports.style import picture  # An earlier import would add Matplotlib to every peak of memory.

        GROWTH_PICTURE.write_bytes(picture(_draw_growth, curves, peers.one_clarabel_solve_s()))
    header = "Sizes", "Method", "Time at the smallest", "Time at the largest", solves_heading(), "Factor of growth"
    return header, [
        (
            f"{first} to {last:,} {axis}",
            f"`{method}`",
            duration(times[first]),
            *duration_and_solves(times[last]),
            ratio(times[last], times[first]),
        )
        for axis, (first, *_, last) in growth.SIZES.items()
        for method, times in curves[axis].items()
    ]


def deadline():
    """Overruns of a 5 ms deadline."""
    counts = "Calls", "Calls that timed out", "Calls without a plan"
    return ("Family", "Method", *counts, "Longest time past the deadline", solves_heading()), [
        (
            f"`{family}`",
            f"`{method}`",
            *(row[key] for key in ("calls", "timed_out", "failed")),
            *duration_and_solves(row["overrun_ms"] / 1e3),
        )
        for family, by_method in live_loop.deadlines().items()
        for method, row in by_method.items()
    ]


def long_run():
    """Step times and memory over 10,000 frames."""
    row = in_new_process(live_loop.long_run)
    return (f"Over {row['frames']:,} frames", "Measured", solves_heading()), [
        ("Median time of a step", *duration_and_solves(row["median_ms"] / 1e3)),
        ("99th percentile of that time", *duration_and_solves(row["p99_ms"] / 1e3)),
        ("Longest time of a step", *duration_and_solves(row["worst_ms"] / 1e3)),
        ("Change in memory after the first tenth of the run", f"{row['growth_mb']:.1f} MB", ""),
        ("Frames in which users were shed", row["partial"], ""),
        ("Plans that fail a separate call of `evaluate`", row["failed"], ""),
    ]


def threads():
    """Two threads against one."""
    row = live_loop.two_threads()
    times_s = {1: 1 / row["one_per_s"], 2: 1 / row["two_per_s"]}
    return ("Threads", "Elapsed time per frame", solves_heading(), "Speed-up"), [
        (count, *duration_and_solves(time_s), ratio(times_s[1], time_s)) for count, time_s in times_s.items()
    ]


def look_ahead():
    """What five frames of look-ahead save, and what they cost in time."""
    rows = {dbm: live_loop.look_ahead(dbm) for dbm in live_loop.HANDOVER_DBM}
    savings = "Mean saving in power", "Smallest saving"
    times = "Median step without look-ahead", "Median step with it", solves_heading(), "Longest step with it"
    return ("Handover fee", "Runs", *savings, *times), [
        (
            f"{dbm} dBm",
            row["draws"],
            *(f"{row[key]:.1f}%" for key in ("saving_percent", "least_percent")),
            duration(row["ordinary_s"]),
            *duration_and_solves(row["median_s"]),
            duration(row["slowest_s"]),
        )
        for dbm, row in rows.items()
    ]


def _power(row):
    if row["failed"] == row["frames"]:
        return "no plan"
    return f"{row['over_priced']:.3f}" + (f" ({row['failed']} failed)" if row["failed"] else "")


def gaps():
    """The gap of `priced`."""
    return ("`priced`", *(f"`{family}`" for family in _quality())), [
        ("Frames", *(rows["priced"]["frames"] for rows in _quality().values())),
        ("Median gap", *(f"{rows['priced']['gap_percent']:.1f}%" for rows in _quality().values())),
    ]


def powers():
    """Each method's median power over that of `priced`."""
    return ("Median power divided by that of `priced`", *(f"`{family}`" for family in _quality())), [
        (f"`{method}`", *(_power(rows[method]) for rows in _quality().values()))
        for method in lf.METHODS
        if method != "priced"
    ]


def hard_frames():
    """How 100 fresh `tight` and `broadband` frames end."""
    return (
        (
            "Family",
            *(f"`{status}`" for status in outcomes.STATUSES),
            "Still `not_found` with `gap=` and a deadline of 25 Clarabel solves",
        ),
        [(f"`{family}`", *outcomes.statuses(family).values()) for family in outcomes.HARD_FAMILIES],
    )
