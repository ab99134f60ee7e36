import numpy as np
import pytest
from scipy import stats

from leofast.orbits.earth import SPHERE, direction_lat_lon_deg
from leofast.orbits.serving import ServingSet
from leofast.orbits.sight import Terminals
from leofast.radio.array import PlanarArray
from leofast.radio.downlink import Downlink
from leofast.radio.fading import draw_fading, rician_moments
from leofast.radio.link_budget import atmospheric_loss_db, shadow_sigma_db
from leofast.scenario.scenario import Scenario

# 590 km over 0 N, 0 E, flying north.
OVERHEAD = ServingSet((1,), np.array([[6961e3, 0, 0]]), np.array([[[0.0, 0, 1], [0, 1, 0], [-1, 0, 0]]]))


def seen_at(elevation_deg, **changes):
    """Return the channel to users due north at the given elevations, and their angles off nadir."""
    elevation = np.radians(elevation_deg)
    off_nadir = np.arcsin(6371 / 6961 * np.cos(elevation))
    places = np.column_stack([np.degrees(np.pi / 2 - elevation - off_nadir), np.zeros(len(elevation))])
    radio = {
        "array": PlanarArray(3, 2, 0.5),
        "frequency_ghz": 12.0,
        "noise_w": 1e-12,
        "rician_db": (15.0, 20.0),
        "min_elevation_deg": 0.0,
        "free_space_only": False,
        "zenith_gas_loss_db": None,
        "shadow_fading": False,
    }
    users = Terminals.on(SPHERE, tuple(map(str, range(len(places)))), places)
    uniform = np.random.default_rng(1).random((1, len(places), 3))
    return Downlink(**radio | changes).channel(OVERHEAD, users, lambda *_: uniform), off_nadir


def loss_db(elevation_deg, **changes):
    channel, _ = seen_at(elevation_deg, **changes)
    return -10 * np.log10(channel.mean**2 + channel.variance)[0]


def test_free_space_loss_is_the_textbook_one():
    assert loss_db([90], free_space_only=True) == pytest.approx(92.448 + 20 * np.log10(590 * 12), abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "excess_db"),
    [
        ({}, [0.059 + 0.12, 2 * 0.059 + 0.30]),
        ({"frequency_ghz": 2.0}, [0.034, 0.068]),
        ({"frequency_ghz": 50.0, "zenith_gas_loss_db": 1.5}, [1.62, 3.30]),
    ],
)
def test_gases_and_scintillation(changes, excess_db):
    excess = loss_db([90, 30], **changes) - loss_db([90, 30], free_space_only=True, **changes)
    assert excess == pytest.approx(excess_db)


def gas_db(elevation_deg, frequency_ghz):
    elevation_deg = np.array(elevation_deg, float)
    return atmospheric_loss_db(elevation_deg, frequency_ghz) - atmospheric_loss_db(elevation_deg, frequency_ghz, 0.0)


# From the itur package: ITU-R P.676-12 at 1013.25 hPa, 288.15 K and 7.5 g/m^3; low paths by its layered method.
@pytest.mark.parametrize(
    ("frequency_ghz", "elevation_deg", "expected_db"),
    [
        *((12, 90, 0.059), (13, 90, 0.0644), (18, 90, 0.136), (19.7, 90, 0.2202), (23, 90, 0.471), (28, 90, 0.235)),
        *((12, 1, 2.05), (12, 0.1, 3.5), (2, 0.5, 1.41), (20, 2, 6.12), (30, 3, 3.99), (30, 0, 16.8)),
    ],
)
def test_gas_loss_is_that_of_the_recommendation(frequency_ghz, elevation_deg, expected_db):
    assert gas_db([elevation_deg], frequency_ghz) == pytest.approx(expected_db, rel=0.05 if elevation_deg < 5 else 0.01)


def test_gas_loss_falls_without_a_jump_as_the_path_rises():
    loss = gas_db(np.linspace(0, 90, 9001), 22)
    assert (np.diff(loss) < 0).all()
    assert (loss[1:] / loss[:-1]).min() > 0.99


def test_shadowing_is_that_of_the_nearest_tabled_angle():
    assert shadow_sigma_db(np.array([1, 14.9, 15.1, 84, 86, 90]), 20).tolist() == [1.9, 1.9, 1.6, 3.6, 0.4, 0.4]


def test_antennas_gains_and_a_further_loss_add_in_decibels():
    def heard_db(**settings):
        channel = next(Scenario(**settings).channels())
        return 10 * np.log10((channel.mean**2 + channel.variance) * abs(channel.response[..., 0]) ** 2)

    gained_db = heard_db(element_gain_dbi=5, terminal_gain_dbi=30, extra_loss_db=2) - heard_db()
    assert gained_db == pytest.approx(5 - 10 * np.log10(3 / (2 * np.pi)) + 30 - 2)


@pytest.mark.parametrize(("frequency_ghz", "sigma_db"), [(2.0, 1.56), (20.0, 3.1)])
def test_shadow_fading_is_log_normal(frequency_ghz, sigma_db):
    shadow_db = loss_db([60] * 500, frequency_ghz=frequency_ghz, shadow_fading=True)
    shadow_db -= loss_db([60], frequency_ghz=frequency_ghz)
    assert stats.kstest(shadow_db, stats.norm(0, sigma_db).cdf).pvalue > 0.01
    assert shadow_db.std() == pytest.approx(sigma_db, rel=0.07)


def test_the_response_is_the_element_pattern_times_the_steering_vector():
    channel, off_nadir = seen_at([90, 40])
    for response, angle in zip(channel.response[0], off_nadir, strict=True):
        steering = np.kron(np.exp(-1j * np.pi * np.sin(angle) * np.arange(3)), np.ones(2))
        assert response == pytest.approx(np.sqrt(3 / (2 * np.pi)) * np.cos(angle) * steering)


def test_a_low_link_interferes_and_one_below_the_horizon_is_silent():
    channel, _ = seen_at([30, 20, -2], min_elevation_deg=25.0)
    assert channel.usable.tolist() == [[True, False, False]]
    assert channel.mean[0, 1] > 0
    assert channel.mean[0, 2] == channel.variance[0, 2] == 0


def test_rician_factors_are_uniform_in_decibels():
    channels = Scenario(frames=20).channels()
    factor_db = np.concatenate([10 * np.log10(channel.mean**2 / channel.variance).ravel() for channel in channels])
    assert stats.kstest(factor_db, stats.uniform(15, 5).cdf).pvalue > 0.01
    assert len(set(factor_db)) == len(factor_db)


@pytest.mark.parametrize("factor_db", [0.0, 15.0, 20.0])
def test_simulated_draws_confirm_the_moments_and_the_rician_law(factor_db):
    gain, factor = 3e-18, 10 ** (factor_db / 10)
    mean, variance = rician_moments(np.array([gain]), np.array([factor_db]))
    alpha = draw_fading(mean, variance, 200_000, np.random.default_rng(0))[:, 0]
    assert abs(alpha.mean() / mean[0] - 1) < 0.01
    assert alpha.var() / variance[0] == pytest.approx(1, abs=0.01)
    assert np.mean(abs(alpha) ** 2) / gain == pytest.approx(1, abs=0.01)
    envelope = stats.rice(np.sqrt(2 * factor), scale=np.sqrt(gain / (2 * (1 + factor))))
    assert stats.kstest(abs(alpha[:20000]), envelope.cdf).pvalue > 0.01


@pytest.mark.parametrize("name", ["paper-01-1", "dense-02-3"])
def test_a_reference_frame_is_rebuilt_from_its_geometry(shared, name):
    """The frames do not say when or where they were drawn, so that is recovered from their channels first."""
    case = np.load(shared / f"cases/{name}.npz")
    response, gain = case["response"], case["mean"] ** 2 + case["variance"]
    along, across = (-np.angle(response[..., at] / response[..., 0]) / np.pi for at in (4, 1))
    direction = np.stack([along, across, np.sqrt(1 - along**2 - across**2)], axis=-1)
    on_body_axes_m = direction * (299792458 / 12e9 / (4 * np.pi * np.sqrt(gain)))[..., None] - (0, 0, 6961e3)

    # Each satellite's axes, on those of the first; the Earth's axis is 53 degrees from every orbit's normal.
    axes = np.array([np.linalg.lstsq(seen, on_body_axes_m[0], rcond=None)[0] for seen in on_body_axes_m])
    pole = np.linalg.lstsq(axes[:, 1], np.full(8, np.cos(np.radians(53))), rcond=None)[0]
    assert np.linalg.norm(pole) == pytest.approx(1)

    satellites = ServingSet(tuple(range(8)), -6961e3 * axes[:, 2], axes)
    users = Terminals.on(SPHERE, tuple(map(str, range(12))), direction_lat_lon_deg(on_body_axes_m[0]))
    uniform = (10 * np.log10(case["mean"] ** 2 / case["variance"])[..., None] - 15) / 5
    ours = Scenario(free_space_only=True).resolve()._downlink.channel(satellites, users, lambda *_: uniform)
    assert ours.noise_w == pytest.approx(case["noise_w"], rel=1e-9, abs=0)
    np.testing.assert_allclose(ours.response, response, atol=1e-7)
    np.testing.assert_allclose(ours.mean, case["mean"], rtol=1e-8)
    np.testing.assert_allclose(ours.variance, case["variance"], rtol=1e-8)


def test_the_first_axis_of_the_array_lies_along_track():
    world = Scenario(walker_satellites=1, walker_planes=1, num_satellites=1, center=(0, 0), frames=1).resolve()
    tilt = np.radians(53)
    ahead = direction_lat_lon_deg(np.array([1, 0.05 * np.cos(tilt), 0.05 * np.sin(tilt)]))
    response = world.snapshot_at(world.start, users={"ahead": ahead}).channel.response.reshape(4, 4)
    assert response[:, 1] == pytest.approx(response[:, 0])
    assert np.angle(response[1, 0]) < -1
