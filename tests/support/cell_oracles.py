"""The least power of a tiny frame with cells or pointing, by trying every schedule, and by SciPy's SLSQP."""

import itertools

import numpy as np
from asynchronous_frames import stored_responses
from cell_model import cells_of, efficiencies, total_power_w
from scipy.optimize import minimize

import leofast as lf


def schedules(network, limits):
    """Yield the (K,2) links of every schedule that keeps the limits on links."""
    cells, usable = cells_of(network), np.zeros((network.num_satellites, network.num_users), bool)
    usable[*network.pairs[network.usable].T] = True
    choices = []
    for cell in range(network.num_cells):
        common = np.flatnonzero(usable[:, cells == cell].all(1))
        sizes = range(1, 2 if network.pointing else common.size + 1)
        sets = (some for size in sizes for some in itertools.combinations(common, size))
        choices.append([[(satellite, cell) for satellite in some] for some in sets])
    for choice in itertools.product(*choices):
        links = np.concatenate(choice)
        if (np.bincount(links[:, 0], minlength=network.num_satellites) <= limits.max_users).all():
            yield links


def best_of_all_schedules(network, limits, previous):
    plans = [lf.beamform(network, limits, links, previous) for links in schedules(network, limits)]
    return min((plan for plan in plans if plan.status == "feasible"), key=lambda plan: plan.total_power_w, default=None)


def nonlinear_power_w(network, limits, links, previous, rng):
    """Return the total power of the beams that SLSQP finds from noisy matched filters, or inf if they are no plan."""
    cells, responses = cells_of(network), stored_responses(network)
    pairs = np.c_[network.pairs[:, 0], cells[network.pairs[:, 1]]]
    start = np.array([responses[(pairs == link).all(1)][0].conj() for link in links]) / network.num_antennas
    start *= 1 + 0.2 * rng.standard_normal(start.shape)

    def beams(x):
        return np.ascontiguousarray(x).view(complex).reshape(start.shape)

    def slack(x):
        loads = np.bincount(cells, limits.min_rate / efficiencies(network, limits, links, beams(x), previous))
        spent = np.bincount(links[:, 0], (abs(beams(x)) ** 2).sum(1), network.num_satellites)
        return np.r_[-np.log(loads), 1 - spent / limits.power_budget_w]

    def power_w(x):
        return total_power_w(network, limits, links, beams(x), limits.min_rate > 0, previous)

    constraint = {"type": "ineq", "fun": lambda x: slack(x) - 1e-7}
    found = minimize(power_w, start.ravel().view(float), method="SLSQP", constraints=constraint, tol=1e-8)
    return power_w(found.x) if (slack(found.x) >= 0).all() else np.inf
