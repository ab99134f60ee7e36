"""The manual's tables on speed, methods and the live loop. Each function returns a header and rows."""

from functools import cache
from pathlib import Path

import leofast as lf

from . import QUICK, frames, growth, live_loop, outcomes, peers, ratios, subproblems
from .formats import digits, duration, solves
from .meters import in_new_process

GROWTH_PICTURE = Path(__file__).parents[1] / "docs" / "images" / "growth.png"

_large_frames = cache(lambda: ratios.large_frames(isolated=True))
_quality = cache(lambda: {family: frames.quality(family) for family in frames.SMALL_FAMILIES})


def subproblem():
    """One `paper` subproblem by the core, Clarabel, SCS and CVXPY."""
    keys = ("core_s", "Clarabel_s", "SCS_s", "cvxpy_wall_s", "cvxpy_solver_s")
    return (
        ("Frame", "leofast", "Clarabel", "SCS", "CVXPY, wall", "CVXPY, in Clarabel", "Against the faster peer"),
        [
            (frame, *(duration(row[key]) for key in keys), f"{digits(1 / row['time_ratio'])} times faster")
            for frame, row in subproblems.comparison().items()
        ],
    )


def speed():
    """Whole frames, in seconds and in Clarabel solves."""
    return ("Family", "Method", "Median time", "In Clarabel solves", "Slowest frame, in solves"), [
        (
            *(f"`{word}`" for word in case.split()),
            duration(row["median_s"]),
            solves(row["median_solves"]),
            solves(row["slowest_solves"]),
        )
        for case, row in (ratios.frame_times() | {"large priced": _large_frames()}).items()
    ]


def other_figures():
    """The unit of time, the larger array, 120 users, and Algorithm 1 through CVXPY."""
    large, cvxpy = _large_frames(), ratios.against_cvxpy()
    return ("Figure", "Measured"), [
        ("One Clarabel solve", duration(peers.one_clarabel_solve_s())),
        ("Time of `paper` by `priced` with 16 x 16 antennas, over that with 4 x 4", f"{ratios.larger_array():.2f}"),
        ("`large` frames that are feasible", f"{large['frames'] - large['failed']} of {large['frames']}"),
        ("Peak memory of the process that plans them", f"{large['peak_mb']:.0f} MB"),
        ("Time of all of Algorithm 1 through CVXPY, over that of `reweighted`", digits(1 / cvxpy["time_ratio"])),
        ("Power of `reweighted` over that through CVXPY", f"{cvxpy['power_ratio']:.4f}"),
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
    """By what factor time grows over each axis. Also draws docs/images/growth.png."""
    curves = growth.curves()
    if not QUICK:
        from leofast.reports.style import picture  # here, or Matplotlib would count in every peak of memory

        GROWTH_PICTURE.write_bytes(picture(_draw_growth, curves, peers.one_clarabel_solve_s()))
    return ("Growth of the time from", *(f"`{method}`" for method in growth.METHODS)), [
        (f"{first} to {last} {axis}", *(f"x {digits(times[last] / times[first])}" for times in curves[axis].values()))
        for axis, (first, *_, last) in growth.SIZES.items()
    ]


def deadline():
    """Overruns of a 5 ms deadline."""
    return (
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
    times = [duration(row[key] / 1e3) for key in ("median_ms", "p99_ms", "worst_ms")]
    return (
        ("Frames", "Median step", "99th percentile", "Worst", "Memory growth", "With users shed", "Fail `evaluate`"),
        [(f"{row['frames']:,}", *times, f"{row['growth_mb']:.1f} MB", row["partial"], row["failed"])],
    )


def threads():
    """Two threads against one."""
    row = live_loop.two_threads()
    return (
        ("One thread", "Two threads", "Ratio"),
        [(*(f"{digits(row[key])} frames/s" for key in ("one_per_s", "two_per_s")), f"{row['ratio']:.2f}")],
    )


def look_ahead():
    """What five frames of look-ahead save."""
    rows = {dbm: live_loop.look_ahead(dbm) for dbm in live_loop.HANDOVER_DBM}
    return (
        ("Cost of a handover", "Draws", "Mean saving", "Least saving", "Median step, in ordinary steps", "Slowest"),
        [
            (
                f"{dbm} dBm",
                row["draws"],
                *(f"{row[key]:.1f}%" for key in ("saving_percent", "least_percent")),
                *(f"{row[key]:.1f}" for key in ("median_steps", "slowest_steps")),
            )
            for dbm, row in rows.items()
        ],
    )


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
    return ("Power over `priced`", *(f"`{family}`" for family in _quality())), [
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
            "Still `not_found` with `gap=` and 25 Clarabel solves",
        ),
        [(f"`{family}`", *outcomes.statuses(family).values()) for family in outcomes.HARD_FAMILIES],
    )
