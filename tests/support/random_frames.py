"""Seeded frames of every regime, and oracles that share no code with the planners."""

import itertools

import numpy as np

import leofast as lf


def random_frame(seed, *, small=True):
    """Return (channel, limits, previous): any SINR, loose or binding budgets, users at one place, unusable links."""
    rng = np.random.default_rng(seed)
    if small:
        satellites, users, antennas = rng.integers(1, 4), rng.integers(1, 5), rng.choice([1, 2, 4, 8])
    else:
        satellites, users, antennas = rng.integers(2, 10), rng.integers(2, 14), rng.choice([2, 4, 8, 16, 32])
    pairs = (satellites, users)
    response = rng.normal(size=(*pairs, antennas, 2)) @ [1, 1j] / np.sqrt(2 * antennas)
    if users > 1 and rng.random() < 0.25:
        response[:, 1] = response[:, 0] + rng.choice([0, 0.1]) * response[:, 1]
    gain = 10 ** rng.uniform(-rng.choice([0.5, 2]), 0, pairs)
    variance = gain / 10 ** rng.uniform(0.5, 3, pairs) * (rng.random() < 0.7)
    usable = rng.random(pairs) < rng.choice([1, 0.8])
    rates = rng.choice([1e-4, 0.05, 0.3, 1, 2, 4]) * rng.uniform(rng.choice([0.2, 1]), 1, users)
    need_w = ((2**rates - 1) / gain.sum(0)).sum()
    rates[0] *= rng.random() > 0.1
    limits = lf.Limits(
        rates,
        -(-users // satellites) + rng.integers(0, 2, satellites),
        need_w / satellites * 10 ** rng.uniform(0.1, rng.choice([0.7, 1.2, 3]), satellites),
        need_w / users * rng.choice([0, 0.03, 0.5]),
        rng.choice([0, 0.2, 0.2, 0.5, 0.9]),
    )
    previous = rng.random(pairs) < rng.choice([0, 0.4, 0.7])
    return lf.Channel(response, np.sqrt(gain), variance, 1.0, usable=usable), limits, previous


def wide_frame(seed, *, small=False, counts=False):
    """Return (channel, limits, previous) in which fee, budget, need, gain and variance each span several decades.

    `small` frames have few enough schedules to try them all. `counts` adds max_links and max_handovers.
    """
    rng = np.random.default_rng([seed, 1])

    def decades(low, high, size=None):
        return 10 ** rng.uniform(low, high, size)

    satellites, users = rng.integers(1, (4, 5) if small else (9, 13))
    antennas, pairs = rng.choice([1, 2, 4, 8, 16]), (satellites, users)
    response = rng.normal(size=(*pairs, antennas, 2)) @ [1, 1j] / np.sqrt(2 * antennas)
    if users > 1 and rng.random() < 0.2:
        response[:, 1] = response[:, 0] + decades(-3, 0) * response[:, 1]
    gain = decades(-6, 6) * decades(-rng.choice([0.3, 1, 2, 4]), 0, pairs)
    variance = gain * decades(-4, 0) * decades(-0.5, 0, pairs) * (rng.random() < 0.8)
    usable = rng.random(pairs) < rng.choice([1, 1, 0.7])
    rates = min(decades(-3, 0.7), 1.5 * satellites * antennas / users) * decades(-rng.choice([0, 0.5, 2]), 0, users)
    need_w = ((2**rates - 1) / gain.sum(0)).sum()
    rates[0] *= users == 1 or rng.random() > 0.05
    budgets_w = need_w / satellites * decades(0, rng.choice([1, 2, 4]))
    limits = lf.Limits(
        rates,
        -(-users // satellites) + rng.integers(0, rng.choice([1, 3, users + 1]), satellites),
        budgets_w * decades(0, rng.choice([0, 0.5, 3]), satellites),
        rng.choice([need_w / users, budgets_w]) * decades(-3, 3) * (rng.random() < 0.9),
        rng.choice([0, 0.05, 0.2, 0.2, 0.6, 0.9]),
        max_links=rng.integers(1, rng.choice([2, 3, 5]), users) if counts and rng.random() < 0.8 else None,
        max_handovers=rng.integers(0, 2 + 2 * users // satellites, satellites)
        if counts and rng.random() < 0.8
        else None,
    )
    previous = rng.random(pairs) < rng.choice([0, 0.2, 0.4, 0.7])
    return lf.Channel(response, np.sqrt(gain), variance, 1.0, usable=usable), limits, previous


def plain_channel(gains, **named):
    """Users that do not interfere, with these (L,U) SNRs per watt."""
    gains = np.array(gains, float)
    response = np.broadcast_to(np.eye(gains.shape[1]), (*gains.shape, gains.shape[1]))
    return lf.Channel(response, np.sqrt(gains), np.zeros_like(gains), 1.0, **named)


def default_frames(frames=2, **settings):
    scenario = lf.Scenario(frames=frames, **settings)
    return list(scenario.channels()), scenario.limits()


def model_rates(channel, beams, kept, fraction):
    """The model, term by term."""

    def segment(sent):
        rates = []
        for user in range(channel.num_users):
            gains = np.einsum("ln,lin->li", channel.response[:, user], sent)
            coherent = abs(channel.mean[:, user] @ gains) ** 2
            noise = np.delete(coherent, user).sum() + (channel.variance[:, user] @ abs(gains) ** 2).sum()
            rates.append(np.log1p(coherent[user] / (noise + channel.noise_w)) / np.log(2))
        return np.array(rates)

    return fraction * segment(beams * kept[..., None]) + (1 - fraction) * segment(beams)


def assert_sound(plan, channel, limits, previous=None):
    """A plan keeps every limit for the users that it claims, and reports itself truly."""
    kept = np.zeros(channel.mean.shape, bool) if previous is None else previous
    power = (abs(plan.beams) ** 2).sum(2)
    if plan.status in ("infeasible", "not_found"):
        assert plan.reason and np.isnan(plan.total_power_w) and plan.gap is None
        assert not (power.any() or plan.links.any() or plan.served.any() or plan.rates.any())
        return
    rates = model_rates(channel, plan.beams, kept, limits.handover_fraction)
    new = plan.links & ~kept
    total_w = (power * np.where(kept, 1, 1 - limits.handover_fraction)).sum() + limits.handover_power_w * new.sum()
    assert np.array_equal(power > 0, plan.links) and not (plan.links & ~channel.usable).any()
    assert (rates >= limits.min_rate * (1 - 1e-6))[plan.served].all()
    assert (power.sum(1) <= limits.power_budget_w * (1 + 1e-6)).all()
    assert (plan.links.sum(1) <= limits.max_users).all()
    assert limits.max_links is None or (plan.links.sum(0) <= limits.max_links).all()
    assert limits.max_handovers is None or (new.sum(1) <= limits.max_handovers).all()
    assert (plan.status == "feasible") == plan.served.all() == (plan.reason == "")
    assert plan.handovers == new.sum()
    np.testing.assert_allclose(plan.total_power_w, total_w, rtol=1e-9)
    np.testing.assert_allclose(plan.rates, rates, rtol=1e-6, atol=1e-12)
    assert plan.lower_bound_w is None or 0 <= plan.lower_bound_w <= plan.total_power_w


def least_power_over_schedules(channel, limits, previous):
    capacities = np.broadcast_to(limits.max_users, channel.num_satellites)
    handovers = np.broadcast_to(np.inf if limits.max_handovers is None else limits.max_handovers, capacities.shape)
    rows = [
        [
            np.isin(range(channel.num_users), c)
            for k in range(room + 1)
            for c in itertools.combinations(np.flatnonzero(usable), k)
            if k - kept[list(c)].sum() <= most_new
        ]
        for usable, kept, room, most_new in zip(channel.usable, previous, capacities, handovers, strict=True)
    ]
    schedules = (
        links for links in map(np.array, itertools.product(*rows)) if (links.any(0) == (limits.min_rate > 0)).all()
    )
    most_links = np.inf if limits.max_links is None else limits.max_links
    plans = (lf.beamform(channel, limits, links, previous) for links in schedules if (links.sum(0) <= most_links).all())
    return min((plan.total_power_w for plan in plans if plan.status == "feasible"), default=np.inf)
