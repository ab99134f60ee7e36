"""Plan two frames from channel arrays of your own. Nothing here uses orbits or files."""

import numpy as np

import leofast as lf

SATELLITES, USERS, ANTENNAS = ["north", "east", "west"], ["ferry", "tanker", "buoy", "rig"], 8
RICIAN_FACTOR = 30


def line_arrays(sines: np.ndarray, path_gain: np.ndarray) -> lf.Channel:
    """Half-wavelength line arrays under Rician fading; both arguments are (satellites, users)."""
    return lf.Channel(
        response=np.exp(-1j * np.pi * sines[..., None] * np.arange(ANTENNAS)),
        mean=np.sqrt(path_gain * RICIAN_FACTOR / (1 + RICIAN_FACTOR)),
        variance=path_gain / (1 + RICIAN_FACTOR),
        noise_w=1e-13,
        satellite_ids=SATELLITES,
        user_ids=USERS,
    )


def main() -> None:
    rng = np.random.default_rng(1)
    sines, path_gain = rng.uniform(-0.8, 0.8, (3, 4)), 10 ** rng.uniform(-16, -15, (3, 4))
    limits = lf.Limits(min_rate=[1.0, 0.5, 0.1, 1.5], max_users=2, power_budget_w=60, handover_power_w=2)
    plan = None
    for drift in (0.0, 0.05):
        channel = line_arrays(sines + drift, path_gain)
        previous, plan = plan, lf.plan_frame(channel, limits, plan)
        print(plan, plan.reason)
        print("  rechecked:", lf.evaluate(channel, limits, plan.beams, previous))
        for user, links, rate, price_w in zip(USERS, plan.links.T, plan.rates, plan.rate_prices_w, strict=True):
            senders = " and ".join(np.array(SATELLITES)[links])
            print(f"  {user}: {rate:.2f} bit/s/Hz from {senders}; more would cost {price_w:.0f} W per bit/s/Hz")


if __name__ == "__main__":
    main()
