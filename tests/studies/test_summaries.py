import numpy as np
import pytest
from scipy import stats

from leofast.paper.panels import handover_panels, time_panel
from leofast.reports import statistics
from leofast.studies.monte_carlo.summaries import comparison, summary


def trial(*powers_w):
    """Frames in which frame k has k + 1 handovers of 100 W; None is a frame with no plan."""
    return [
        {
            "status": "not_found" if power_w is None else "feasible",
            "total_power_w": power_w,
            "radiated_power_w": power_w and power_w - 100 * (k + 1),
            "handovers": 0 if power_w is None else k + 1,
            "solve_time_s": 0.01,
            "users_served": 0 if power_w is None else 4,
        }
        for k, power_w in enumerate(powers_w)
    ]


def test_mean_has_students_interval():
    samples = [10.0, 12.0, 11.5, 14.0, 9.0]
    assert statistics.mean(samples) == pytest.approx((11.3, *stats.ttest_1samp(samples, 0).confidence_interval(), 5))
    assert statistics.mean([3.0]) == (3.0, None, None, 1)
    assert statistics.mean([]) == (None, None, None, 0)


@pytest.mark.parametrize("successes", [0, 1, 13, 20])
def test_share_has_wilsons_interval(successes):
    interval = stats.binomtest(successes, 20).proportion_ci(method="wilson")
    assert statistics.share(successes, 20) == pytest.approx((successes / 20, *interval, 20))


def test_interval_of_a_ratio_covers_the_truth_19_times_in_20():
    generator = np.random.default_rng(0)
    below = generator.gamma(9, size=(2000, 40))
    above = below * generator.normal(1.3, 0.2, size=below.shape)
    estimates = [statistics.ratio_of_means(list(a), list(b)) for a, b in zip(above, below, strict=True)]
    assert np.mean([low < 1.3 < high for _, low, high, _ in estimates]) == pytest.approx(0.95, abs=0.015)


def test_summary_averages_whole_feasible_trials():
    shedding = [frame | {"status": "partial"} for frame in trial(500, 500)]
    row = summary([trial(1000, 3000), trial(5000, None), trial(4000, 4000), shedding])
    assert (row["feasible_share"], row["feasible_frame_share"]) == (0.5, 5 / 8)
    assert (row["total_power_w"], row["radiated_power_w"], row["handovers"]) == (3000, 2850, 1.5)


def test_comparison_does_not_flatter_a_method_that_fails_the_hard_trials():
    fragile, robust = [trial(1200), trial(None), trial(2400)], [trial(1000), trial(9000), trial(2000)]
    assert summary(fragile)["total_power_w"] < summary(robust)["total_power_w"]
    row = comparison(fragile, robust)
    assert (row["both_feasible"], row["only_method_feasible"], row["only_reference_feasible"]) == (2, 0, 1)
    assert (row["total_power_w"], row["reference_total_power_w"], row["power_ratio"]) == (1800, 1500, 1.2)


def test_figures_over_time_skip_the_frame_after_an_outage():
    point = {"priced": [trial(1000, 2000, None, 9000, 3000, 6000)]}
    assert [estimate.value for estimate in time_panel(point).ours["priced"]] == [1, 2, None, None, 3, 6]
    power, handovers = handover_panels([point])
    assert power.ours["priced"][0].value == 3
    assert handovers.ours["priced"][0].value == (2 + 5 + 6) / 3


def test_with_shedding_every_trial_counts():
    short = trial(300.0, None)
    short[0] |= {"status": "partial", "users_served": 3}
    trials = [trial(1000.0, 2000.0), short]
    strict, shed = summary(trials), summary(trials, shed=True)
    assert (strict["averaged_trials"], strict["total_power_w"], strict["handovers"]) == (1, 1500, 1.5)
    assert (shed["averaged_trials"], shed["total_power_w"], shed["handovers"]) == (2, (1500 + 150) / 2, 1)
    assert shed["users_served"] == strict["users_served"] == (4 + 1.5) / 2 and shed["feasible_trials"] == 1
    assert comparison(trials, [trials[0]] * 2)["users_served_ratio"] == 2.75 / 4
