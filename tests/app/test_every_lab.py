"""Each registered lab through the command line, sessions, links, presets and exports."""

import gc
import json
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from gnss_workbench.app import registry, solve
from gnss_workbench.app.cli import main
from gnss_workbench.app.export.snippets import as_command
from gnss_workbench.app.presets import presets
from gnss_workbench.app.sessions import Session, load_upload, session_text
from gnss_workbench.app.sessions.links import from_query, to_query
from gnss_workbench.layouts.charts import is_placeholder
from gnss_workbench.layouts.export.images import image

every_lab = pytest.mark.parametrize("lab", registry.LAB_NAMES)


@every_lab
def test_command_session_and_python_give_the_same_numbers(lab, tmp_path, capsys):
    run = solve(lab, seed=11)
    words = shlex.split(as_command(lab, run.settings))[1:]
    assert main([*words, "--out", str(tmp_path), "--format", "csv,html", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == run.summary
    assert solve(lab, session=tmp_path / "session.toml").summary == run.summary
    for name, table in run.tables.items():
        assert pd.read_csv(tmp_path / f"{name}.csv").shape == table.shape
    assert {path.name for path in tmp_path.glob("*-plotted.csv")} == {
        f"{name}-plotted.csv" for name in run.figures if not is_placeholder(run.chart(name))
    }


@every_lab
def test_the_first_section_is_exported_with_its_titles(lab):
    run = solve(lab)
    first = next(iter(run.figures.values())).section
    for name, figure in run.figures.items():
        if figure.section == first:
            svg = ElementTree.fromstring(image(run.chart(name), "svg", figure.title))
            assert figure.title in " ".join("".join(svg.itertext()).split())


@every_lab
def test_presets_start_with_the_defaults_and_survive_links_and_sessions(lab, tmp_path):
    found = presets(lab)
    assert found[0].settings.changed() == {}
    assert len({preset.name for preset in found}) == len(found)
    for preset in found:
        text = session_text(Session({lab: preset.settings}))
        assert preset.notice
        assert (
            from_query(to_query(lab, preset.settings)).settings.values()
            == load_upload(text.encode(), "s", tmp_path).session.of(lab).values()
            == preset.settings.values()
        )


def test_a_real_drive_is_mapped_where_it_was_driven(data, tmp_path):
    words = ["--set", "sample=berlin", "--set", "duration_s=10", "--format", "none"]
    assert main(["run", "raps", *words, "--out", str(tmp_path)]) == 0
    features = json.loads(Path(tmp_path, "track.geojson").read_text())["features"]
    potsdamer_platz_deg = [13.375, 52.507]
    assert len(features) == 6
    for feature in features:
        places = np.array(feature["geometry"]["coordinates"])
        assert np.abs(places[:, :2] - potsdamer_platz_deg).max() < 0.01


def arrays_in(value, seen):
    if id(value) not in seen:
        seen[id(value)] = value
        if isinstance(value, dict):
            inside = value.values()
        else:
            ours = type(value).__module__.startswith("gnss_workbench")
            inside = value if isinstance(value, tuple | list) else ours and vars(value).values()
        for item in inside or ():
            arrays_in(item, seen)
    return {key: item for key, item in seen.items() if isinstance(item, np.ndarray)}


@every_lab
def test_arrays_that_two_runs_share_are_read_only(lab):
    results = [registry.lab(lab).solve() for _ in range(2)]
    assert results[0].summary == results[1].summary
    first, second = (arrays_in(result, {}) for result in results)
    shared = [array for key, array in first.items() if key in second and array.size]
    assert shared
    assert not [array.shape for array in shared if array.flags.writeable]


@every_lab
def test_a_run_leaves_no_random_generator_behind(lab):
    def alive_after(seed):
        registry.lab(lab).solve(seed=seed)
        gc.collect()
        return sum(type(one) is np.random.Generator for one in gc.get_objects())

    assert alive_after(1) >= alive_after(2)
