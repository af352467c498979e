import json

import numpy as np
import pytest

from gnss_workbench.engine.clusters import LAB
from gnss_workbench.engine.clusters.experiments import COST_UNIT, unpack
from gnss_workbench.layouts.clusters.paper import PAPER


@pytest.fixture(scope="module")
def samples():
    return {
        experiment.name: [json.loads(json.dumps(experiment.run(index))) for index in range(2)]
        for experiment in PAPER.experiments
    }


@pytest.mark.parametrize(
    ("experiment", "key", "values"),
    [
        ("one_fleet", "search", {"search_seed": 1}),
        ("operators", "none", {"seed": 1}),
        ("operators", "swap", {"seed": 1, "use_swap": False}),
        ("growing_clusters", "cost", {"seed": 1, "max_states": 42, "initial_clusters": 15}),
    ],
)
def test_a_saved_curve_is_that_of_the_same_run_in_the_lab(samples, experiment, key, values):
    curve = unpack(samples[experiment][1][key]).reshape(-1, 500).sum(axis=0)
    expected = LAB.solve(compare_searches=False, **values).costs["search"]
    np.testing.assert_allclose(curve, expected, atol=2 * COST_UNIT)


def test_table_2_finds_the_steps_of_a_known_curve_and_judges_them(samples):
    # 20 % above the end until step 71, 8 % until 93, and 2 % until 119.
    curve = np.repeat([12_000, 10_800, 10_200, 10_000], [71, 22, 26, 381])
    packed = np.diff(curve, prepend=0).tolist()
    known = samples | {"operators": [dict.fromkeys(samples["operators"][0], packed)] * 2}
    table = next(figure.content for figure in PAPER.figures(known) if figure.name == "table-2")
    assert table.rows[-1] == ["All five", 72, 94, 120, "0.1000"]
    rows = [row for row in PAPER.comparisons(known) if row.quantity.startswith("All five")]
    assert [row.verdict for row in rows] == ["agrees", "agrees", "differs", "differs"]


def test_every_figure_is_made_and_every_difference_has_its_cause(samples):
    titles = {figure.title.partition(":")[0] for figure in PAPER.figures(samples)}
    assert titles == {"Fig. 3", "Table II", "Fig. 4"}
    assert all(row.cause or row.verdict == "agrees" for row in PAPER.comparisons(samples))
