"""The best beams on given links, in either model, through CVXPY."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leofast import _checks
from leofast._checks import Complexes, Floats, Rows
from leofast.planning.algorithms.fixed_links import checked_links
from leofast.planning.algorithms.task_and_outcome import Outcome
from leofast.planning.model.beams import Beams
from leofast.planning.model.frame import Frame, Previous
from leofast.planning.model.limits import Limits
from leofast.planning.model.plan import Status
from leofast.radio.channel import Channel
from leofast.radio.network import AnyChannel
from leofast.radio.responses import responses
from leofast.reference.beam_space import BeamSpace
from leofast.reference.rates import Beamformer
from leofast.reference.solver import Solver
from leofast.reference.timed_plan import TimedPlan, failure, timed_plan, with_least_margin

_TOLERANCE = 1e-9
_SETTLED = 1e-7  # Linearising stops when the power falls by less than this share.
_MARGINS = (0.0, 1e-6, 1e-4)
_MOST_ANCHOR_ROUNDS = 8


def _with_every_pair(frame: Frame) -> Frame:
    """Return a network's frame as a dense one, in which the pairs that the network does not list have no gain."""
    network = frame.channel
    if isinstance(network, Channel):
        return frame
    if network.cells is not None or network.pointing is not None:
        raise ValueError("the reference does not model cells or pointing; use leofast.beamform for this network")
    shape, antennas = (network.num_satellites, network.num_users), network.num_antennas
    if (entries := shape[0] * shape[1] * antennas) > _checks.MAX_RESPONSE_ENTRIES:
        raise ValueError(
            f"the network is too large for the reference: satellites x users x antennas = {entries:,}, "
            f"and the limit is {_checks.MAX_RESPONSE_ENTRIES:,}"
        )

    def spread(array: NDArray[Any]) -> NDArray[Any]:
        whole = np.zeros(shape + array.shape[1:], array.dtype)
        whole[*network.pairs.T] = array
        return whole

    channel = Channel(
        spread(responses(network, np.arange(network.num_pairs))),
        spread(network.mean),
        spread(network.variance),
        network.noise_w,
        asynchronous=True,
        phase_error_rad=network.phase_error_rad,
    )
    return replace(frame, channel=channel, kept=spread(frame.kept))


class _Problem:
    """With its anchors fixed, the asynchronous model is a cone program like the coherent one."""

    def __init__(self, frame: Frame, rows: Rows, solver: Solver) -> None:
        self._frame, self._rows, self._solver, self._whole = frame, rows, solver, _with_every_pair(frame)
        self._links = np.zeros(self._whole.kept.shape, bool)
        self._links[*frame.index.pairs[rows].T] = True

    def _largest(self, sizes: Floats) -> Rows:
        """Return (2,U): each user's link of the largest size, among all its links and among its kept ones."""
        return np.asarray(np.where([self._links, self._links & self._whole.kept], sizes, -1).argmax(1))

    def _solve(self, anchors: Rows, margin: float) -> tuple[Status, Complexes]:
        space = BeamSpace(self._whole, self._links, np.zeros(self._links.shape), anchors=anchors)
        beamformer = Beamformer(self._solver, space, margin=margin)
        solution = beamformer.solve(_SETTLED)
        return solution.status, beamformer.beams(solution)

    def outcome(self, given_anchors: Rows | None, margin: float) -> Outcome:
        channel = self._whole.dense
        searches = given_anchors is None and channel.phase_error_rad > 0
        anchors = self._largest(self._whole.link_gains()) if given_anchors is None else given_anchors
        status, beams = self._solve(anchors, margin)
        if status != Status.FEASIBLE:
            proved = status == Status.INFEASIBLE and channel.phase_error_rad == 0 and margin == 0
            return failure("no beams on these links met the rates within the power budgets", proved=proved)
        for _ in range(_MOST_ANCHOR_ROUNDS * searches):
            before, anchors = anchors, self._largest(np.abs(channel.mean * (channel.response * beams).sum(2)))
            if np.array_equal(before, anchors) or (following := self._solve(anchors, margin))[0] != Status.FEASIBLE:
                break
            beams = following[1]
        return Outcome.rechecked(self._frame, Beams(beams[*self._frame.index.pairs[self._rows].T], self._rows))


def _checked_anchors(frame: Frame, anchors: ArrayLike) -> Rows:
    array, shape = _checks.numeric_view("anchors", anchors, "iu"), (2, frame.channel.num_users)
    if array.shape not in (shape, shape[1:]) or not ((array >= 0) & (array < frame.channel.num_satellites)).all():
        raise ValueError(f"anchors must be positions of satellites, in the shape {shape[1:]} or {shape}")
    return np.broadcast_to(array, shape)


def beamform(
    channel: AnyChannel,
    limits: Limits,
    links: ArrayLike,
    previous: Previous = None,
    *,
    anchors: ArrayLike | None = None,
    threads: int = 1,
) -> TimedPlan:
    """Solve the problem of `leofast.beamform`, in either model, with CVXPY and Clarabel.

    Without kept links or phase errors the answer is the global optimum; otherwise it is a local one. With phase
    errors each user's anchor starts at its strongest link, and follows the beams until it settles. `anchors` fixes
    them instead: (U,) positions of satellites, or (2,U) for all links and for the kept ones.
    """
    solver = Solver(_TOLERANCE, _checks.thread_count(threads))
    started = time.perf_counter()  # The time of importing CVXPY is not counted.
    frame = Frame.checked(channel, limits, previous)
    rows = checked_links("links", frame, links)
    fixed = None if anchors is None else _checked_anchors(frame, anchors)
    problem = _Problem(frame, rows, solver)
    outcome = with_least_margin(lambda margin: problem.outcome(fixed, margin), _MARGINS)
    return timed_plan(frame, outcome, "beamform", started, solver)
