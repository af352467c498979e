import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pymap3d
import pytest

from gnss_workbench.engine.consensus import LAB, ConsensusSettings, run
from gnss_workbench.engine.consensus.estimators.faults import living_nodes, mixings
from gnss_workbench.engine.consensus.estimators.filters import Filters
from gnss_workbench.engine.consensus.estimators.protocols import make_protocol
from gnss_workbench.engine.consensus.inputs import simulated_inputs
from gnss_workbench.engine.consensus.simulation import simulate
from gnss_workbench.engine.errors import SettingError
from gnss_workbench.engine.gnss.orbits.orbit_table import table_positions_m, table_satellites
from reference import consensus as textbook

# Far enough apart for the receivers to see satellites rise at different epochs.
WIDE = {
    "network": "custom",
    "receivers_km": (-400, 0, 0, 50, 400, 0, 500, 300),
    "link_range_km": 450,
    "iterations": 2,
    "interval_s": 300,
    "duration_h": 3,
}
# The hub of this star gives its own data a negative weight, and sees some satellites first.
NEGATIVE = {
    "protocol": "optimal",
    "iterations": 1,
    "hub_only": True,
    "link_range_km": 500,
    "receivers_km": (0, 0, 450, 0, 400, 100, 400, -100, 300, 0),
}
WIDE_VARIANCES = np.array([1e-3, 5e-3, 5e-3]) ** 2 * 300


def stacked(solutions):
    return np.array([solutions.estimate_m, solutions.believed_std_m, solutions.true_std_m])


def filtered(settings, inputs):
    alive = living_nodes(settings, inputs.scenario.elapsed_h, inputs.network.graph.size)
    mixing = mixings(make_protocol(inputs.network.graph, settings.protocol), settings, alive)
    filters = Filters(inputs.scenario, inputs.model, alive, [mixing])
    filters.advance(len(alive))
    return filters


def test_geometry_matches_spherical_trigonometry():
    scenario = LAB.solve(**{**WIDE, "receivers_km": (-300, 0, 300, 0)}).scenario
    order = [table_satellites().index(name) for name in scenario.satellites]
    positions_m = table_positions_m(300 * np.arange(36))[:, order]
    receiver_deg = pymap3d.ecef2geodetic(*scenario.receivers_m[1])[:2]
    expected, elevation = textbook.single_layer(receiver_deg, positions_m, (-31.95, 115.86))
    precision = np.nan_to_num(scenario.by_satellite(scenario.precision[:, 1]))
    seen = elevation >= np.radians(10)
    assert precision == pytest.approx(seen * (0.02 + np.sin(elevation)) / 1.02, abs=1e-6)
    for state in range(3):
        ours = scenario.by_satellite(scenario.coefficients[:, 1, :, state])
        assert ours[seen] == pytest.approx(expected[..., state][seen], abs=1e-4)


def test_all_three_filters_match_the_textbook():
    result = LAB.solve(**WIDE)
    weights = textbook.weight_matrix(textbook.adjacency(4, [(0, 1), (1, 2), (2, 3)]), "metropolis")
    for solutions, added in (
        (result.central, np.ones((1, 4))),
        (result.lone, np.eye(4)),
        (result.consensus, 4 * weights @ weights),
    ):
        ours = stacked(solutions)[:, 3:]
        expected = textbook.filter_bank(result.scenario, 0.656, WIDE_VARIANCES, added)[:, 3:]
        seen = expected[1] > 1e-5
        assert (np.isfinite(ours[0]) == seen).all()
        assert ours[:, seen] == pytest.approx(expected[:, seen], rel=1e-6, abs=1e-6)


def test_central_filter_equals_batch_least_squares():
    result = LAB.solve(**WIDE)
    estimate, deviation = textbook.batch_least_squares(result.scenario, 0.656, WIDE_VARIANCES)
    assert result.central.estimate_m[-1, 0] == pytest.approx(estimate, abs=1e-8)
    assert result.central.true_std_m[-1, 0] == pytest.approx(deviation, rel=1e-8)


@pytest.mark.parametrize("protocol", ["metropolis", "pairwise", "optimal", "chebyshev"])
def test_with_many_rounds_every_node_equals_the_central_filter(protocol):
    result = LAB.solve(iterations=300, protocol=protocol, duration_h=2, loss_probability=0.05)
    nodes = stacked(result.consensus)[:, 10:]
    central = np.broadcast_to(stacked(result.central)[:, 10:], nodes.shape)
    np.testing.assert_allclose(nodes, central, rtol=1e-6, atol=1e-6)


def test_constant_state_factor_holds_exactly():
    settings = ConsensusSettings(
        interval_s=300, duration_h=2, tec_noise_mm_sqrt_s=0, gradient_noise_mm_rad_sqrt_s=0
    )
    inputs = simulated_inputs(settings)
    alike = {
        name: getattr(inputs.scenario, name)[:, [0] * 13] for name in ("coefficients", "precision")
    }
    filters = filtered(settings, replace(inputs, scenario=replace(inputs.scenario, **alike)))
    weights = textbook.weight_matrix(
        textbook.adjacency(13, inputs.network.graph.links), "metropolis"
    )
    factors = 13 * (np.linalg.matrix_power(weights, 4) ** 2).sum(axis=1)
    ratios = filters.consensus[0].solutions().true_std_m / filters.central.solutions().true_std_m
    assert ratios[-1] ** 2 == pytest.approx(np.broadcast_to(factors[:, None], ratios[-1].shape))


@pytest.mark.parametrize(
    "faults",
    [
        {"iterations": 1},
        {"loss_probability": 0.4, "failed_node": 2, "failure_start_h": 1, "failure_duration_h": 1},
        NEGATIVE,
    ],
)
def test_true_covariance_matches_the_scatter_of_errors(faults):
    errors = []
    for seed in range(300):
        settings = ConsensusSettings(**{**WIDE, **faults}, seed=seed, tec_noise_mm_sqrt_s=5)
        inputs = simulated_inputs(settings)
        estimate, believed, true = stacked(filtered(settings, inputs).consensus[0].solutions())[
            :, -1
        ]
        truth = simulate(settings, inputs.network.east_north_km)[1]
        error = estimate - np.concatenate([truth.tec_m[-1], truth.biases_m[1:]])
        errors.append([error / true, error / believed])
    errors = np.array(errors)
    always = np.isfinite(errors[:, 0]).all(axis=0)
    by_true, by_belief = np.sqrt(np.mean(errors**2, axis=0))[:, always]
    # One such figure has a deviation of 0.04.
    assert always[:, :3].all() and np.abs(by_true - 1).max() < 0.17
    assert by_true.mean() == pytest.approx(1, abs=0.05) and by_belief.max() > 1.25


def test_only_what_is_estimable_is_reported():
    result = LAB.solve(duration_h=3)
    assert np.isnan(result.lone.estimate_m[0]).all()
    seen = np.logical_or.accumulate(result.scenario.in_view[:, 1:])
    assert (np.isfinite(result.central.estimate_m[3:, 0, 3:]) == seen[3:]).all() and not seen.all()
    single = LAB.solve(network="line", node_count=1, duration_h=0.05, interval_s=180)
    assert single.summary["worst_std_ratio"] is None and "cannot tell" in single.notes[-1].text


def test_a_bias_with_no_tie_to_the_pivot_is_not_estimable():
    """Receiver 1 is dead until the pivot has set, and has no link."""
    result = LAB.solve(
        network="line",
        node_count=2,
        link_range_km=1,
        duration_h=11,
        interval_s=300,
        failed_node=1,
        failure_start_h=0,
        failure_duration_h=8,
    )
    assert not result.scenario.in_view[96:, 0].any()
    last = result.consensus.estimate_m[-1, 0]
    assert np.isfinite(last[:3]).all() and np.isnan(last[3:]).all()


def test_negative_weights_never_leave_the_information_indefinite():
    settings = ConsensusSettings(**{**WIDE, **NEGATIVE})
    filters = filtered(settings, simulated_inputs(settings))
    assert filters.fallbacks[0] > 0
    assert np.linalg.eigvalsh(filters.consensus[0]._information).min() > -1e-9
    assert any("indefinite" in note.text for note in LAB.solve(settings).notes)


def test_a_dead_node_coasts_and_recovers():
    result = LAB.solve(iterations=12, failed_node=7, failure_start_h=4, failure_duration_h=2)
    variances = result.consensus.true_std_m[:, 6, 0] ** 2
    assert np.diff(variances[239:360]) == pytest.approx(1e-6 * 60)
    ratios = result.std_ratios(result.consensus)[:, 6]
    assert ratios[359] > 1.3 and ratios[-1] < 1.05


def test_a_node_that_does_worse_than_alone_is_named():
    for range_km, named in ((3.1, True), (4.0, False)):
        notes = LAB.solve(link_range_km=range_km, interval_s=600).notes
        assert any("than a lone receiver" in note.text for note in notes) == named


def test_perth_is_as_the_paper_says():
    few, many = LAB.solve(iterations=4), LAB.solve(iterations=12)
    lone = few.std_ratios(few.lone)
    assert lone[4] == pytest.approx(np.sqrt(13), rel=0.02)
    assert lone[60:].min() > 1.4 and lone[60:].max() < 3.6
    assert many.node_std_ratios.max() < 1.05
    assert sorted(np.argsort(few.node_std_ratios)[-3:] + 1) == [1, 3, 13]


def test_the_date_line_is_no_special_place():
    result = LAB.solve(longitude_deg=180, duration_h=3)
    assert np.abs(result.scenario.coefficients[..., 2]).max() < 1
    assert np.nanmax(np.abs(result.scenario.pierce_tracks_deg[1] % 360 - 180)) < 25


def test_steps_do_not_change_the_numbers_nor_earlier_results(monkeypatch):
    settings = ConsensusSettings(duration_h=1, loss_probability=0.2, protocol="pairwise")
    whole = LAB.solve(settings)
    monkeypatch.setitem(run.__globals__, "STEP_SECONDS", 0.005)
    results = [(result, stacked(result.consensus)) for result in run(settings)]
    assert results[0][0].epochs < 10 and results[-1][0].summary == whole.summary
    for result, at_the_time in results:
        np.testing.assert_array_equal(at_the_time, stacked(whole.consensus)[:, : result.epochs])


def test_consensus_settings_do_not_redraw_the_measurements():
    plain = LAB.solve(duration_h=1)
    changed = LAB.solve(duration_h=1, iterations=9, loss_probability=0.5, link_range_km=6)
    np.testing.assert_array_equal(plain.central.estimate_m, changed.central.estimate_m)
    assert (
        LAB.solve(duration_h=1, seed=1).central.estimate_m[-1, 0, 0]
        != plain.central.estimate_m[-1, 0, 0]
    )


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"network": "grid", "node_count": 200, "interval_s": 1}, "GB"),
        (
            {"network": "grid", "node_count": 200, "iterations": 1000, "loss_probability": 0.1},
            " s;",
        ),
        ({"failed_node": 14}, "only 13"),
        ({"network": "custom"}, "no receivers"),
        ({"mask_deg": 60, "latitude_deg": 85}, "mask"),
        ({"navigation": "orbits.sp3"}, "no stations"),
    ],
)
def test_impossible_settings_name_their_cause(values, words):
    with pytest.raises(SettingError, match=words):
        LAB.solve(**values)


def test_plain_python_gives_the_same_numbers():
    values = {**WIDE, "protocol": "chebyshev", "loss_probability": 0.1}
    program = (
        "import json; from gnss_workbench.engine.consensus import LAB;"
        f"print(json.dumps(LAB.solve(**{values}).summary))"
    )
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment)
    plain, compiled = json.loads(printed), LAB.solve(**values).summary
    for name in ("worst_std_ratio", "local_std_ratio", "worst_bias_rms_ns", "rounds_needed"):
        assert plain[name] == pytest.approx(compiled[name], rel=1e-6)
