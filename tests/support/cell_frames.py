"""Seeded frames with cells, pointing or both. Each is a network, its limits and the (K,2) links of the frame before."""

from dataclasses import replace

import numpy as np
from asynchronous_frames import stored_responses

import leofast as lf

KINDS = {"cells": {}, "pointing": {"cells": False, "pointing": True}, "both": {"pointing": True}}
DISH = [0, 1, 2, 5, 20, 90], [0, -4, -16, -28, -43, -45]
WIDE_DISH = [0, 10, 40, 120], [0, -3, -12, -20]


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _frame(rng, satellites, sizes, *, cells, pointing, shape, spread, holes, rate):
    """Satellites stand at a height of 1 over a plane, on which the users of a cell lie about `spread` apart."""
    cell = rng.permutation(np.repeat(np.arange(len(sizes)), sizes)) if cells else np.arange(len(sizes))
    users = cell.size
    ground = rng.uniform(-0.6, 0.6, (len(sizes), 2))[cell] + rng.normal(0, spread, (users, 2))
    sky = rng.uniform(-0.8, 0.8, (satellites, 2))
    # Each cell has one satellite that all of its users can use.
    home = np.arange(satellites)[:, None] == cell % satellites
    whole = (rng.random((satellites, len(sizes))) > holes)[:, cell]
    pairs = rng.permutation(np.argwhere(home | (whole & (rng.random(home.shape) > holes / 2))))
    sight = np.c_[sky[pairs[:, 0]] - ground[pairs[:, 1]], np.ones(len(pairs))]
    gain = 1e-13 / (sight**2).sum(1) * 10 ** rng.uniform(-0.2, 0.2, len(pairs))
    network = lf.Network(
        pairs,
        lf.Steering(-_unit(sight)[:, :2], *shape),
        np.sqrt(gain) * rng.choice([1, 1, 1, -1], len(pairs)),
        gain * 10 ** rng.uniform(-3, -1.5, len(pairs)),
        1e-13,
        [f"s{number}" for number in range(satellites)],
        range(100, 100 + users),
        usable=home[*pairs.T] | (rng.random(len(pairs)) > holes / 2),
        distance_m=5e5 * np.linalg.norm(sight, axis=1),
        phase_error_rad=rng.choice([0, 0, 0.2, 0.8]),
        cells=cell if cells else None,
        cell_ids=[f"c{number}" for number in range(len(sizes))] if cells else None,
        pointing=lf.Pointing(_unit(sight), *(DISH, WIDE_DISH)[rng.integers(2)]) if pointing else None,
    )
    if rng.random() < 0.4:  # Each stored response gets a phase and small errors of its own.
        errors = 1 + 0.1 * rng.standard_normal(network.response.shape)
        turns = np.exp(2j * np.pi * rng.random((len(pairs), 1)))
        network = replace(network, response=stored_responses(network) * errors * turns)
    limits = lf.Limits(
        min_rate=rate * rng.uniform(0.3, 1.7, users) / np.bincount(cell)[cell],
        max_users=-(-len(sizes) // satellites) + rng.integers(0, 3, satellites),
        power_budget_w=100,
        handover_power_w=rng.choice([0, 0.003, 0.03]),
        handover_fraction=rng.choice([0, 0.05, 0.2]),
    )
    return network, limits, np.argwhere(rng.random((satellites, len(sizes))) < rng.choice([0, 0.3, 0.6]))


def tiny_cell_frame(seed, *, cells=True, pointing=False):
    """Two or three satellites and cells, few enough to try every schedule. Nearly all of these frames have a plan."""
    rng = np.random.default_rng([seed, 1])
    sizes, shape = rng.integers(1, 4, rng.integers(2, 4)), ((2, 2), (1, 3), (2, 3))[seed % 3]
    kinds = {"cells": cells, "pointing": pointing}
    return _frame(rng, rng.integers(2, 4), sizes, **kinds, shape=shape, spread=0.05, holes=0.15, rate=0.5)


def busy_cell_frame(seed, *, cells=True, pointing=False):
    """A planar array of any shape, with over 64 listeners at each satellite and rates that span two decades."""
    rng = np.random.default_rng([seed, 3])
    sizes = rng.integers(3, 15, rng.integers(25, 40)) if cells else np.ones(rng.integers(80, 200), int)
    shape = ((1, 150), (3, 3), rng.integers(2, 20, 2), rng.integers(8, 21, 2))[seed % 4]
    kinds = {"cells": cells, "pointing": pointing, "spread": rng.choice([0, 0.01, 0.05]), "holes": 0.05}
    while True:
        frame = _frame(rng, rng.integers(3, 9), sizes, **kinds, shape=shape, rate=10 ** rng.uniform(-1.5, 0.5))
        if isinstance(frame[0].response, lf.Steering):
            return frame


def wide_cell_frame(seed, *, cells=True, pointing=False):
    """Up to 8 satellites and 12 cells in every regime, with users that need no rate. Many have no plan for everyone."""
    rng = np.random.default_rng([seed, 2])
    satellites, sizes = rng.integers(1, 9), rng.integers(1, rng.choice([3, 8, 20]), rng.integers(1, 13))
    network, limits, previous = _frame(
        rng,
        satellites,
        sizes,
        cells=cells,
        pointing=pointing,
        shape=rng.integers(1, 9, 2),
        spread=rng.choice([0, 0.01, 0.05, 0.15]),
        holes=rng.choice([0, 0.1, 0.4]),
        rate=10 ** rng.uniform(-1.5, 0.4),
    )
    users = network.num_users
    limits = replace(
        limits,
        min_rate=limits.min_rate * (rng.random(users) > rng.choice([0, 0.2])),
        power_budget_w=10 ** rng.uniform(-1, 2) * rng.uniform(0.5, 1.5, satellites),
        max_links=rng.integers(1, 5, users) if rng.random() < 0.4 else None,
        max_handovers=rng.integers(1, 5, satellites) if rng.random() < 0.3 else None,
    )
    return network, limits, previous
