"""Arrays with labels, units or masks, MATLAB's shapes, and numbers that are no floats."""

import copy
import pickle
from collections import deque
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import leofast as lf

pytestmark = pytest.mark.filterwarnings("error")

SATELLITES, USERS = [44, 17], ["tug", "ferry", "yacht"]
MEAN = np.array([[4.0, 1, 2], [1, 3, 0.5]])
RESPONSE = np.broadcast_to(np.eye(3), (2, 3, 3))
LINKS = np.array([[True, False, True], [False, True, False]])
CHANNEL = lf.Channel(RESPONSE, MEAN, 0 * MEAN, 1, SATELLITES, USERS)
LIMITS = lf.Limits([1, 2, 3], handover_power_w=1, handover_fraction=0)


def shuffled(values):
    return pd.DataFrame(values, SATELLITES, USERS).iloc[::-1, [2, 0, 1]]


def one_user(satellite_ids):
    return lf.Channel(np.ones((2, 1, 1)), np.ones((2, 1)), np.zeros((2, 1)), 1, satellite_ids)


def serving(plan):
    return [name for name, links in zip(plan.satellite_ids, plan.links, strict=True) if links.any()]


@pytest.mark.parametrize("method", ["priced", lambda channel, limits, previous: LINKS * (limits.min_rate == [1, 2, 3])])
@pytest.mark.parametrize(
    "twin",
    [
        lambda limits: limits,
        lambda limits: pickle.loads(pickle.dumps(limits)),
        copy.deepcopy,
        lambda limits: replace(limits, handover_power_w=2),
        lambda limits: replace(limits, min_rate=2 * limits.min_rate.copy().astype(int) / 2),
    ],
)
def test_rates_go_to_the_users_that_their_labels_name(twin, method):
    limits = twin(lf.Limits(pd.Series({"yacht": 3, "absent": 9, "tug": 1, "ferry": 2})))
    assert lf.plan_frame(CHANNEL, limits, method=method).rates == pytest.approx([1, 2, 3])
    assert not limits.min_rate.flags.writeable and limits != replace(limits, min_rate=[3, 9, 1, 2])


@pytest.mark.parametrize("name", ["max_users", "max_handovers", "power_budget_w"])
def test_labelled_limits_follow_their_satellites_from_frame_to_frame_and_through_files(tmp_path, name):
    scheduler = lf.Scheduler(lf.Limits(**{name: pd.Series({7: 0, 5: 9, 6: 0, 8: 9})}))
    assert serving(scheduler.step(one_user([5, 6]))) == [5]
    scheduler.save(tmp_path / "state")
    restored = lf.Scheduler.load(tmp_path / "state")
    assert restored.limits == scheduler.limits and serving(restored.step(one_user([7, 8]))) == [8]
    lf.save_frame(tmp_path / "frame", one_user([8, 6]), scheduler.limits)
    assert serving(lf.plan_frame(*lf.load_frame(tmp_path / "frame"))) == [8]
    with pytest.raises(ValueError, match=f"{name}.*no value for satellite 9"):
        scheduler.step(one_user([8, 9]))


def test_a_scheduler_of_version_3_still_opens():
    scheduler = lf.Scheduler.load(Path(__file__).parents[1] / "fixtures" / "scheduler_v3.npz")
    assert scheduler.steps == 1 and serving(scheduler.step(one_user([7, 8]))) == [8]


@pytest.mark.parametrize(
    "form",
    [shuffled, lambda values: shuffled(values).T, lambda values: [row for _, row in shuffled(values)[::-1].iterrows()]],
)
def test_tables_are_matched_by_both_labels(form):
    channel = lf.Channel(RESPONSE, form(MEAN), form(MEAN / 9), 1, SATELLITES, USERS, form(LINKS), form(MEAN * 2))
    assert np.array_equal([channel.mean, channel.variance, channel.distance_m], [MEAN, MEAN / 9, MEAN * 2])
    assert np.array_equal(channel.usable, LINKS)
    plan = lf.beamform(CHANNEL, LIMITS, form(LINKS), previous=form(LINKS))
    assert np.array_equal(plan.links, LINKS) and plan.handovers == 0
    assert np.array_equal(lf.plan_frame(CHANNEL, LIMITS, method=lambda *_: form(LINKS)).links, LINKS)


def test_tables_agree_with_each_other_without_identifiers():
    channel = lf.Channel(RESPONSE, pd.DataFrame(MEAN, SATELLITES, USERS), shuffled(MEAN), 1)
    assert np.array_equal(channel.variance, MEAN) and channel.user_ids == (0, 1, 2)
    rates = pd.Series([0.03, 0.02, 0.01], USERS[::-1])
    for given in (rates, [rates], rates.to_frame().T):
        assert lf.plan_frame(channel, lf.Limits(given)).rates == pytest.approx([0.01, 0.02, 0.03])


def test_priorities_and_users_are_matched_by_label():
    plan = lf.plan_frame(CHANNEL, lf.Limits(1, [1, 0]), shed=True, priorities=pd.Series([5, 0, 0], USERS[::-1]))
    assert plan.served.tolist() == [False, False, True]
    places = pd.DataFrame({"lat": [20, 10], "lon": [2, 1]}, [8, 7])
    users = lf.Users(["7", "8"], places, min_rate=pd.Series({8: 0.2, 7: 0.1}))
    assert users == lf.Users([7, 8], [[10, 1], [20, 2]], min_rate=[0.1, 0.2])
    with pytest.raises(ValueError, match="'lat' first"):
        lf.Users([7, 8], places[["lon", "lat"]])


def test_a_network_s_values_are_matched_to_its_pairs():
    pairs = pd.DataFrame({"satellite": [0, 1, 1], "user": [0, 1, 2]}, [10, 20, 30])
    mean = pd.Series({(17, "yacht"): 3, (44, "tug"): 1, (17, "ferry"): 2})
    network = lf.Network(pairs, np.eye(3), mean, pd.Series({30: 0.3, 10: 0.1, 20: 0.2}), 1, SATELLITES, USERS)
    assert (network.mean.tolist(), network.variance.tolist()) == ([1, 2, 3], [0.1, 0.2, 0.3])
    with pytest.raises(ValueError, match="'satellite' first"):
        lf.Network(pairs[["user", "satellite"]], np.eye(3), mean, mean, 1)


@pytest.mark.parametrize(("index", "ids"), [(None, USERS), ([9, 4, 6], USERS), ([0, 2, 5], None), (USERS, None)])
def test_labels_that_are_not_identifiers_leave_values_in_their_order(index, ids):
    plan = lf.plan_frame(replace(CHANNEL, user_ids=ids), lf.Limits(pd.Series([1, 2, 3], index)))
    assert plan.rates == pytest.approx([1, 2, 3])


@pytest.mark.parametrize(
    ("index", "ids", "rates"),
    [(None, [2, 0, 1], [1, 2, 3]), ([2, 0, 1], None, [2, 3, 1]), (list("abc"), USERS, [1, 2, 3])],
)
def test_labels_that_leave_a_doubt_get_a_warning(index, ids, rates):
    with pytest.warns(lf.InputWarning, match="min_rate") as caught:
        plan = lf.plan_frame(replace(CHANNEL, user_ids=ids), lf.Limits(pd.Series([1, 2, 3], index)))
    assert plan.rates == pytest.approx(rates) and caught[0].filename == __file__


@pytest.mark.parametrize("index", [["tug", "fery", "yacht"], ["tug", "tug", "yacht"], [*USERS, "tug"]])
def test_labels_that_match_in_part_are_refused(index):
    with pytest.raises(ValueError, match=r"min_rate.*label"):
        lf.plan_frame(CHANNEL, lf.Limits(pd.Series(1, index)))


def test_xarray_s_coordinates_and_units_are_read():
    xr = pytest.importorskip("xarray")
    beams = lf.plan_frame(CHANNEL, LIMITS).beams

    def turned(values):
        array = xr.DataArray(values, {"s": SATELLITES, "u": USERS}, ["s", "u", "n"])
        return array.isel(s=[1, 0], u=[2, 0, 1]).transpose("n", "u", "s")

    assert np.array_equal(replace(CHANNEL, response=turned(RESPONSE)).response, RESPONSE)
    assert lf.evaluate(CHANNEL, LIMITS, turned(beams)).rates == pytest.approx([1, 2, 3])
    named = xr.DataArray([3, 2, 1], {"u": [0, 1, 2], "name": ("u", USERS[::-1])}, "u")
    assert lf.plan_frame(CHANNEL, lf.Limits(named)).rates == pytest.approx([1, 2, 3])
    assert lf.Limits(power_budget_w=xr.DataArray(5, attrs={"units": "W"})).power_budget_w == 5
    with pytest.raises(ValueError, match=r"power_budget_w.*kW"):
        lf.Limits(power_budget_w=xr.DataArray(5, attrs={"units": "kW"}))


class Kilowatts:
    """A quantity with astropy's method of conversion."""

    unit = "kW"

    def __init__(self, value):
        self._value = np.array(value)

    def __array__(self, dtype=None, copy=None):
        return self._value

    def to_value(self, unit):
        if unit not in ("W", "mW"):
            raise ValueError("not convertible")
        return self._value * {"W": 1e3, "mW": 1e6}[unit]


def objects(*items):
    array = np.empty(len(items), object)
    for at, item in enumerate(items):
        array[at] = item
    return array


@pytest.mark.parametrize(
    "container", [list, tuple, deque, lambda items: objects(*items), lambda items: pd.Series(objects(*items))]
)
def test_quantities_are_converted_to_the_unit_in_the_name(container):
    assert lf.Limits(power_budget_w=container([Kilowatts(10), 5])).power_budget_w.tolist() == [1e4, 5]
    with pytest.raises(ValueError, match="min_rate must be in bit/s/Hz, but has the unit kW"):
        lf.Limits(container([Kilowatts(10), 5]))


def test_settings_take_quantities_and_durations():
    scenario = lf.Scenario(power_budget_dbm=Kilowatts(1), frame_s=np.timedelta64(500, "ms"), max_age_days=timedelta(2))
    assert (scenario.power_budget_dbm, scenario.frame_s, scenario.max_age_days) == (60, 0.5, 2)
    with pytest.raises(TypeError, match=r"min_rate.*labels"):
        lf.Scenario(num_users=2, min_rate=pd.Series({"2": 0.1, "1": 0.2}))


@pytest.mark.parametrize("library", ["astropy.units", "pint"])
def test_astropy_s_and_pint_s_quantities(library):
    quantity = pytest.importorskip(library).Quantity
    limits = lf.Limits(
        quantity(2, "bit/(s*Hz)"), 2, quantity([1, 2], "kW"), quantity(500, "mW"), quantity(10, "percent")
    )
    assert limits == lf.Limits(2, 2, [1e3, 2e3], 0.5, 0.1)
    channel = replace(
        CHANNEL, distance_m=list(quantity(MEAN, "km")), asynchronous=True, phase_error_rad=quantity(180, "deg")
    )
    assert np.array_equal(channel.distance_m, 1e3 * MEAN) and channel.phase_error_rad == pytest.approx(np.pi)
    scenario = lf.Scenario(
        frequency_ghz=quantity(2000, "MHz"), center=quantity([0.5, 0], "rad"), min_rate_mbps=quantity(500, "kbit/s"),
        extra_loss_db=quantity(3, "dB"),
    )  # fmt: skip
    found = scenario.frequency_ghz, scenario.center[0], scenario.min_rate_mbps, scenario.extra_loss_db
    assert found == pytest.approx((2, 90 / np.pi, 0.5, 3))
    with pytest.raises(ValueError, match=r"min_rate.*bandwidth"):
        lf.Limits(quantity(5, "Mbit/s"))
    with pytest.raises(ValueError, match="mean must be a linear"):
        replace(CHANNEL, mean=quantity(MEAN, "dB"))
    with pytest.raises(ValueError, match="deadline_s must be in s"):
        lf.plan_frame(CHANNEL, LIMITS, deadline_s=quantity(1, "m"))


class Wrapper:
    def __init__(self, array):
        self._array = array

    def __array__(self, dtype=None, copy=None):
        return self._array


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        tuple,
        Wrapper,
        lambda rows: objects(*rows),
        lambda rows: [Wrapper(row) for row in rows],
        lambda rows: [list(row) for row in rows],
    ],
)
def test_masked_entries_are_refused_however_they_are_wrapped(wrap):
    assert np.array_equal(replace(CHANNEL, mean=wrap(np.ma.masked_equal(MEAN, -1))).mean, MEAN)
    with pytest.raises(ValueError, match="mean has masked entries"):
        replace(CHANNEL, mean=wrap(np.ma.masked_equal(MEAN, 3)))
    with pytest.raises(ValueError, match="masked entries"):
        lf.plan_frame(CHANNEL, LIMITS, method=lambda *_: wrap(np.ma.masked_equal(RESPONSE, 0)))


def test_masked_identifiers_and_lists_that_hold_themselves_are_refused():
    with pytest.raises(ValueError, match="satellite_ids has masked"):
        replace(CHANNEL, satellite_ids=np.ma.masked_equal([1, -1], -1))
    endless = []
    endless += [endless, endless]
    with pytest.raises(ValueError, match="min_rate"):
        lf.Limits(endless)


@pytest.mark.parametrize("gain_db", [[[21, -14, 3], [-18, 12, -6]], [[12, 9, -1], [20, 7, 5]], [[-120, -130, 2]] * 2])
def test_decibels_of_both_signs_get_a_warning(gain_db):
    with pytest.warns(lf.InputWarning, match="decibels"):
        replace(CHANNEL, mean=gain_db)


@pytest.mark.parametrize("scale", [1e-7, 1, 30, 1e6])
def test_signed_amplitudes_get_no_warning(scale):
    for mean in np.random.default_rng(0).normal(0, scale, (50, 2, 3)):
        if mean.max() > 0:
            assert np.array_equal(replace(CHANNEL, mean=mean, noise_w=scale**2).mean, mean)


@pytest.mark.parametrize("shape", [(3, 2, 1), (3, 1, 1), (1, 2, 1), (1, 1, 1), (1, 2, 4), (3, 1, 4)])
def test_axes_of_length_1_may_be_missing(shape):
    response = np.exp(1j * np.arange(np.prod(shape))).reshape(shape)
    short = response[..., 0] if shape[2] == 1 else response.squeeze()
    channel = lf.Channel(short, np.ones(shape[:2]), np.zeros(shape[:2]).squeeze(), 1)
    assert np.array_equal(channel.response, response)
    limits = lf.Limits(0.01)
    assert lf.evaluate(channel, limits, short).total_power_w == lf.evaluate(channel, limits, response).total_power_w
    assert np.array_equal(lf.plan_frame(channel, limits, method=lambda *_: short.conj()).beams, response.conj())


@pytest.mark.parametrize("shape", [(3,), (1, 3), (3, 1)])
def test_vectors_may_be_rows_or_columns(shape):
    values = np.reshape([1.0, 2, 3], shape)
    assert lf.Network([[0, 0], [0, 1], [0, 2]], values, values, values, 1).response.tolist() == [[1], [2], [3]]
    assert lf.Network([[0, 0]], values, 1, 0, 1).response.tolist() == [[1, 2, 3]]
    assert lf.Scenario(num_users=np.array([[3.0]]), min_rate=values) == lf.Scenario(num_users=3, min_rate=[1, 2, 3])


def test_a_masked_array_keeps_the_unit_of_its_data():
    units = pytest.importorskip("astropy.units")
    assert lf.Limits(power_budget_w=np.ma.array([1, 2] * units.kW)).power_budget_w.tolist() == [1e3, 2e3]


def test_a_subproblem_refuses_a_fee_that_its_objective_would_not_show():
    with pytest.raises(ValueError, match="handover_power_w"):
        lf.solve_subproblem(CHANNEL, lf.Limits(handover_power_w=1e308))


def test_fractions_and_decimals_are_numbers():
    assert lf.Limits([Fraction(1, 2), Decimal("0.25")], 2, 10**30, Decimal(3)) == lf.Limits([0.5, 0.25], 2, 1e30, 3)


@pytest.mark.parametrize(
    "huge", [10**400, -(10**5000), Fraction(10**400), Decimal("1e400"), Decimal("sNaN")], ids=range(5)
)
def test_numbers_beyond_floats_are_named(huge):
    entries = [
        (lf.Limits, "min_rate max_users power_budget_w handover_power_w handover_fraction max_links"),
        (lambda **given: replace(CHANNEL, **given), "noise_w phase_error_rad mean"),
        (lambda **given: lf.plan_frame(CHANNEL, LIMITS, **given), "deadline_s gap threads priorities"),
        (lambda **given: lf.ergodic_rates(CHANNEL, LIMITS, RESPONSE, **given), "draws"),
        (lf.Reweighting, "epsilon max_outer_iterations"),
        (lf.Scenario, "frames frame_s min_rate handover_power_dbm"),
    ]
    for function, names in entries:
        for name in names.split():
            for value in (huge, [huge] * 3):
                with pytest.raises((ValueError, TypeError), match=name):
                    function(**{name: value})


@pytest.mark.parametrize("asynchronous", [False, True])
def test_powers_that_overflow_are_refused(asynchronous):
    channel = replace(CHANNEL, asynchronous=asynchronous)
    for method in set(lf.METHODS) - {"reweighted" * asynchronous}:
        with pytest.raises(ValueError, match="handover_power_w is too large"):
            lf.plan_frame(channel, lf.Limits(handover_power_w=1e308), method=method)
    for score in (lf.evaluate, lf.ergodic_rates):
        with pytest.raises(ValueError, match=r"beams.*too large"):
            score(channel, LIMITS, 1e200 * RESPONSE)
    assert lf.plan_frame(channel, LIMITS, method=lambda *_: 1e200 * RESPONSE).status == "not_found"


@pytest.mark.parametrize("method", ["priced", "distance", "random-mrt"])
@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_mean_of_0_is_named_as_the_cause(asynchronous, method):
    for kept, users in (([0, 0, 0], "users tug, ferry, yacht"), ([1, 0, 1], "user ferry")):
        channel = replace(CHANNEL, mean=MEAN * kept, variance=MEAN / 100, asynchronous=asynchronous)
        plan = lf.plan_frame(channel, lf.Limits(), method=method, shed=True)
        assert f"mean is 0 on every usable pair of {users}" in plan.reason and "satellites" not in plan.reason
        assert plan.served.tolist() == kept


@pytest.mark.parametrize("rate", [5, 50, 5e6])
@pytest.mark.parametrize(("variance", "budget_w"), [(1, 1e4), (0, 1e-3)])
def test_a_rate_that_may_be_a_bit_rate_gets_a_word_on_units(rate, variance, budget_w):
    channel = replace(CHANNEL, variance=variance * MEAN**2)
    assert "Mbit/s" in lf.plan_frame(channel, lf.Limits(rate, power_budget_w=budget_w)).reason
    modest = lf.plan_frame(channel, lf.Limits(1, power_budget_w=1e-3))
    assert modest.reason and "Mbit/s" not in modest.reason
