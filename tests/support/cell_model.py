"""The model of cells and pointing, user by user and term by term. It shares no code with leofast."""

import numpy as np
from asynchronous_frames import stored_responses


def cells_of(network):
    return np.arange(network.num_users) if network.cells is None else network.cells


def _is_among(links, others):
    known = {tuple(link) for link in np.reshape(others, (-1, 2)).tolist()}
    return np.array([tuple(link) in known for link in np.reshape(links, (-1, 2)).tolist()], bool)


def received(network, links, beams, user):
    """Return the mean and the variance of each beam's amplitude at a user, whose antenna is turned to its own link."""
    rows = {int(network.pairs[row, 0]): row for row in np.flatnonzero(network.pairs[:, 1] == user)}
    responses, means, variances = stored_responses(network), np.zeros(len(links)), np.zeros(len(links))
    aims = [rows[satellite] for satellite, cell in links if cell == cells_of(network)[user] and satellite in rows]
    for link, (satellite, _) in enumerate(links):
        if (row := rows.get(satellite)) is not None:
            gain = abs(responses[row] @ beams[link])
            if (pointing := network.pointing) and aims:
                aim, sight = pointing.directions[[aims[0], row]]
                angle = np.degrees(np.arctan2(np.linalg.norm(np.cross(aim, sight)), aim @ sight))
                gain *= 10 ** (np.interp(angle, pointing.off_axis_deg, pointing.gain_db) / 20)
            means[link], variances[link] = abs(network.mean[row]) * gain, network.variance[row] * gain**2
    return means, variances


def efficiencies(network, limits, links, beams, previous=()):
    """Return the (U,) rates that the users get during their turns."""
    links, rates = np.reshape(links, (-1, 2)), np.zeros(network.num_users)
    segments = (1 - limits.handover_fraction, True), (limits.handover_fraction, _is_among(links, previous))
    for user, cell in enumerate(cells_of(network) if len(links) else ()):
        means, variances = received(network, links, beams, user)
        for share, sending in segments:
            own = means * (links[:, 1] == cell) * sending
            steady = own * np.where(np.arange(own.size) == own.argmax(), 1, np.exp(-(network.phase_error_rad**2) / 2))
            others = (means * (links[:, 1] != cell) * sending) ** 2 + variances * sending + (own**2 - steady**2)
            rates[user] += share * np.log1p(steady.sum() ** 2 / (others.sum() + network.noise_w)) / np.log(2)
    return rates


def total_power_w(network, limits, links, beams, in_service, previous=()):
    new = ~_is_among(links, previous)
    terminals = sum((in_service & (cells_of(network) == cell)).sum() for cell in np.reshape(links, (-1, 2))[new, 1])
    return (abs(beams) ** 2).sum(1) @ (1 - limits.handover_fraction * new) + limits.handover_power_w * terminals


def assert_sound_cell_plan(plan, network, limits, previous=()):
    """A plan keeps every limit for the users that it claims, and reports itself truly."""
    links, beams, cells = plan.links, plan.beams, cells_of(network)
    assert links.shape == (len(beams), 2) and len(np.unique(links, axis=0)) == len(links)
    if plan.status in ("infeasible", "not_found"):
        assert plan.reason and np.isnan(plan.total_power_w)
        assert not (links.size or plan.served.any() or plan.shares.any())
        return
    in_service = plan.served & (np.asarray(limits.min_rate) > 0)
    rates = plan.shares * efficiencies(network, limits, links, beams, previous)
    assert (rates >= limits.min_rate * (1 - 1e-6))[plan.served].all()
    assert np.array_equal(plan.shares > 0, in_service) and np.bincount(cells, plan.shares).max() <= 1 + 1e-9
    assert set(links[:, 1]) == set(cells[in_service])
    for satellite, cell in links:
        pairs = [(satellite, user) for user in np.flatnonzero(in_service & (cells == cell))]
        assert _is_among(pairs, network.pairs[network.usable]).all()

    def per_satellite(values):
        return np.bincount(links[:, 0], values, network.num_satellites)

    new, counts = ~_is_among(links, previous), np.bincount(links[:, 1], minlength=network.num_cells)[cells] * in_service
    assert (per_satellite((abs(beams) ** 2).sum(1)) <= limits.power_budget_w * (1 + 1e-6)).all()
    assert (per_satellite(None) <= limits.max_users).all()
    assert limits.max_handovers is None or (per_satellite(new) <= limits.max_handovers).all()
    assert limits.max_links is None or (counts <= limits.max_links).all()
    assert network.pointing is None or counts.max() <= 1
    assert (plan.status == "feasible") == plan.served.all() == (plan.reason == "") and plan.handovers == new.sum()
    total_w = total_power_w(network, limits, links, beams, in_service, previous)
    np.testing.assert_allclose(plan.total_power_w, total_w, rtol=1e-9)
    np.testing.assert_allclose(plan.rates, rates, rtol=1e-6, atol=1e-12)
    assert plan.lower_bound_w is None or 0 <= plan.lower_bound_w <= plan.total_power_w
