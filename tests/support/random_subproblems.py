"""Small seeded subproblems of every kind, as keyword arguments of `solve_subproblem`."""

import numpy as np

from leofast import Channel, Limits

KINDS = (
    "few antennas",
    "many antennas",
    "unequal limits",
    "rate of zero",
    "unusable links",
    "no handover time",
    "free handovers",
    "no kept signal",
    "all kept",
    "SI units",
    "binding budgets",
    "high SINR",
    "low rates",
    "no variance",
    "no penalty",
    "idle satellite",
)


def subproblem(kind, seed, later):
    """`later` adds kept links, and beams to linearise at."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    satellites, users = rng.integers(2, 5), rng.integers(3, 6)
    antennas = {"few antennas": rng.integers(1, users), "many antennas": users + 3, "high SINR": users + 3}.get(
        kind, rng.integers(2, 7)
    )
    pairs = (satellites, users)
    response = np.exp(2j * np.pi * rng.random((*pairs, antennas))) / np.sqrt(antennas)
    mean = rng.uniform(0.3, 1.0, pairs) * rng.choice([1, 1, 1, -1], pairs)
    variance = mean**2 * rng.uniform(0.005, 0.03, pairs) * (kind != "no variance")
    usable, previous = np.ones(pairs, bool), rng.random(pairs) < 0.5
    previous[0, 1] = True
    rate = np.full(users, {"high SINR": 2.0, "low rates": 0.002}.get(kind, rng.uniform(0.05, 0.3)))
    # The power on each link of maximum-ratio beams that would just do without interference.
    power_w = np.expm1(rate * np.log(2)) * mean**2 / (mean**2).sum(0) ** 2
    budget_w, capacity = np.full(satellites, 8 * power_w.sum(1).mean()), np.full(satellites, 2)
    match kind:
        case "unequal limits":
            rate, budget_w = rate * rng.uniform(0.2, 1.5, users), budget_w * rng.uniform(0.2, 2, satellites)
            capacity = rng.integers(2, 5, satellites)
        case "rate of zero":
            rate[0] = 0
        case "unusable links":
            usable = rng.random(pairs) < 0.6
            usable[np.arange(users) % satellites, np.arange(users)] = True
        case "no kept signal":
            previous[:, 0] = False
        case "all kept":
            previous[:] = True
        case "binding budgets":
            budget_w[0] = 0.3 * power_w[0].sum()
        case "idle satellite":
            budget_w[0], capacity[-1] = 0, users
    capacity[-1] = max(capacity[-1], users - capacity[:-1].sum())
    around = response.conj() * (np.sign(mean) * np.sqrt(power_w) * usable)[..., None]
    around *= 1.1 + 0.1 * (rng.normal(size=around.shape) + 1j * rng.normal(size=around.shape))
    gain, noise_w = (1e-17, 2.6e-12) if kind == "SI units" else (1.0, 1.0)
    unit_w = noise_w / gain
    return {
        "channel": Channel(response, mean * np.sqrt(gain), variance * gain, noise_w, usable=usable),
        "limits": Limits(
            rate,
            capacity,
            budget_w * unit_w,
            0 if kind == "free handovers" else 0.01 * budget_w.mean() * unit_w,
            0 if kind == "no handover time" else rng.uniform(0.05, 0.4),
        ),
        "previous": previous if later else None,
        "weights": 10 ** rng.uniform(0, 2.5, pairs),
        "penalty_w": 0 if kind == "no penalty" else 10 ** rng.uniform(-2, 1) * budget_w.mean() * unit_w,
        "around": around * np.sqrt(unit_w) if later else None,
    }
