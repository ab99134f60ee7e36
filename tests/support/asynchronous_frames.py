"""Seeded asynchronous frames in both forms, and the model term by term."""

from dataclasses import replace

import numpy as np

import leofast as lf


def steered_network(seed, satellites=4, users=6, shape=(3, 4), heard=0.8, phase_error_rad=0.0):
    """A shuffled network of planar arrays, in which every user hears a usable satellite."""
    rng = np.random.default_rng(seed)
    home = np.arange(satellites)[:, None] == np.arange(users) % satellites
    pairs = rng.permutation(np.argwhere((rng.random((satellites, users)) < heard) | home))
    gain, at_home = 10 ** rng.uniform(-14, -13, len(pairs)), home[*pairs.T]
    return lf.Network(
        pairs,
        lf.Steering(rng.uniform(-0.7, 0.7, (len(pairs), 2)), *shape, rng.choice([0.5, 0.8])),
        np.sqrt(gain) * rng.choice([1, 1, -1], len(pairs)),
        gain * 10 ** rng.uniform(-3, -1.5, len(pairs)),
        1e-13,
        [f"s{number}" for number in range(satellites)],
        range(100, 100 + users),
        usable=(rng.random(len(pairs)) < 0.85) | at_home,
        distance_m=1e-1 / np.sqrt(gain),
        phase_error_rad=phase_error_rad,
    )


def stored_responses(network):
    steering = network.response
    if not isinstance(steering, lf.Steering):
        return steering
    row, column = np.divmod(np.arange(network.num_antennas), steering.columns)
    return np.exp(-2j * np.pi * steering.spacing * (steering.cosines @ [row, column]))


def spread(network, values, pairs=None):
    """Return values on pairs as a whole (L,U,...) array."""
    values = np.asarray(values)
    whole = np.zeros((network.num_satellites, network.num_users, *values.shape[1:]), values.dtype)
    whole[*(network.pairs if pairs is None else pairs).T] = values
    return whole


def flags(network, links):
    return spread(network, np.ones(len(links), bool), links)


def as_channel(network):
    given = (name for name in ("mean", "variance", "usable", "distance_m") if getattr(network, name) is not None)
    fields = {name: spread(network, getattr(network, name)) for name in given}
    return lf.Channel(
        spread(network, stored_responses(network)),
        noise_w=network.noise_w,
        satellite_ids=network.satellite_ids,
        user_ids=network.user_ids,
        asynchronous=True,
        phase_error_rad=network.phase_error_rad,
        **fields,
    )


def with_stored_responses(network):
    return replace(network, response=stored_responses(network))


def asynchronous_rates(channel, beams, kept, fraction):
    def rate(sent, user):
        gains = np.einsum("ln,lin->li", channel.response[:, user], sent)
        mean, own = channel.mean[:, user], gains[:, user]
        steady = mean * np.exp(-np.square(channel.phase_error_rad) / 2)
        anchor = abs(mean * own).argmax()
        steady[anchor] = mean[anchor]
        gamma = mean**2 + channel.variance[:, user]
        noise = (gamma @ abs(np.delete(gains, user, 1)) ** 2).sum() + (gamma - steady**2) @ abs(own) ** 2
        return np.log1p(abs(steady @ own) ** 2 / (noise + channel.noise_w)) / np.log(2)

    early = beams * kept[..., None]
    return np.array([fraction * rate(early, u) + (1 - fraction) * rate(beams, u) for u in range(channel.num_users)])


def assert_sound_network_plan(plan, network, limits, previous=()):
    """A network's plan keeps every limit for the users that it claims, and reports itself truly."""
    assert plan.links.shape == (len(plan.beams), 2) and plan.beams.shape[1] == network.num_antennas
    if plan.status in ("infeasible", "not_found"):
        assert plan.reason and np.isnan(plan.total_power_w) and not (plan.links.size or plan.served.any())
        return
    channel, beams = as_channel(network), spread(network, plan.beams, plan.links)
    kept, links = flags(network, np.array(previous, int).reshape(-1, 2)), flags(network, plan.links)
    power, new, fraction = (abs(beams) ** 2).sum(2), links & ~kept, limits.handover_fraction
    rates = asynchronous_rates(channel, beams, kept, fraction)
    assert np.array_equal(power > 0, links) and links.sum() == len(plan.links) and not (links & ~channel.usable).any()
    assert (rates >= limits.min_rate * (1 - 1e-6))[plan.served].all() and not links[:, ~plan.served].any()
    assert (power.sum(1) <= limits.power_budget_w * (1 + 1e-6)).all() and (links.sum(1) <= limits.max_users).all()
    assert limits.max_links is None or (links.sum(0) <= limits.max_links).all()
    assert limits.max_handovers is None or (new.sum(1) <= limits.max_handovers).all()
    assert (plan.status == "feasible") == plan.served.all() == (plan.reason == "") and plan.handovers == new.sum()
    total_w = (power * (1 - fraction * new)).sum() + limits.handover_power_w * new.sum()
    np.testing.assert_allclose(plan.total_power_w, total_w, rtol=1e-9)
    np.testing.assert_allclose(plan.rates, rates, rtol=1e-6, atol=1e-12)
    assert plan.lower_bound_w is None or 0 <= plan.lower_bound_w <= plan.total_power_w
