import numpy as np
import pytest

from gnss_workbench.engine.assets import ASSETS
from gnss_workbench.engine.clusters import LAB
from gnss_workbench.engine.clusters.recording import read_fleet
from gnss_workbench.engine.errors import InputError, SettingError
from reference import clusters as textbook

HEADER = "id,east_m,north_m,sigma1_m,sigma2_m\n"
PLAIN = HEADER + "007,-420.5,310,0.15,0.8\nMünchen,60,1200,0.7,0.25\n"
GEOGRAPHIC = "name,lat,lon,sigma1,sigma2\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "fleet.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8"),
        (PLAIN.replace("\n", "\r\n"), "utf-8-sig"),
        (PLAIN.replace(",", "\t"), "utf-16"),
        (PLAIN.replace(",", ";").replace(".", ","), "cp1252"),
        ("Our depot\n\n" + PLAIN + ",,,,\n", "utf-8"),
        (
            "σ2 (m),Note,Name,North (m),East (m),σ1 (m)\n"
            "0.8,new,007,310,−420.5,0.15\n0.25,,München,1200,60,0.7",
            "utf-8",
        ),
    ],
)
def test_a_fleet_reads_the_same_however_it_was_saved(saved, text, encoding):
    fleet = read_fleet(saved(text, encoding))
    assert fleet.ids == ("007", "München")
    assert fleet.place_m.tolist() == [[-420.5, 310], [60, 1200]]
    assert fleet.sigma_m.tolist() == [[0.15, 0.8], [0.7, 0.25]]


@pytest.mark.parametrize(("west", "east"), [(10.0, 10.01), (179.995, -179.995)])
def test_degrees_become_metres_also_across_the_date_line(saved, west, east):
    fleet = read_fleet(saved(f"{GEOGRAPHIC}a,60,{west},1,1\nb,60.01,{east},1,1\n"))
    # On WGS 84 at 60° north, a degree is 55.800 km of longitude and 111.412 km of latitude.
    np.testing.assert_allclose(fleet.place_m[1] - fleet.place_m[0], [558.0, 1114.1], atol=0.2)


def test_a_fleet_in_degrees_is_exported_in_degrees(saved):
    path = saved(f"{GEOGRAPHIC}a,60,10,1,1\nb,60.01,10.02,1,1\n")
    table = LAB.solve(fleet=[path], steps=10).assignments
    assert table[["latitude_deg", "longitude_deg"]].to_numpy().tolist() == [
        [60, 10],
        [60.01, 10.02],
    ]


def test_x_and_y_that_look_like_degrees_get_a_warning(saved):
    header = "id,X,Y,sigma1,sigma2\n"
    result = LAB.solve(fleet=[saved(header + "a,13.37,52.50,1,1\nb,13.39,52.51,1,1\n")], steps=60)
    assert any(note.warning and "longitude" in note.text for note in result.notes)
    assert not read_fleet(saved(header + "a,13,52,1,1\nb,-40,5,1,1\n")).warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        ("id,east_m,north_m,sigma1_m\na,0,0,1\n", "no column sigma2_m"),
        ("id,east_m,sigma1_m,sigma2_m\na,0,1,1\n", "east_m and north_m, or latitude and longitude"),
        (HEADER + "a,0,0,1,1\nb,0,0,0,1\n", "line 3: sigma1_m is '0'"),
        (HEADER + "a,0,0,1,-1\n", "line 2: sigma2_m is '-1'"),
        (HEADER + "a,0,,1,1\n", "line 2: north_m is ''"),
        (HEADER + "a,nan,0,1,1\n", "line 2: east_m is 'nan'"),
        (HEADER + "a,0,0,1,1\na,5,5,1,1\n", "line 3: the id 'a' is also on line 2"),
        (HEADER + ",0,0,1,1\n", "line 2: the id is empty"),
        (GEOGRAPHIC + "a,115.8,-31.9,1,1\n", "line 2: lat is '115.8'"),
        (GEOGRAPHIC + "a,52,13,1,1\nb,0,0,1,1\nc,52,13.1,1,1\n", "line 3: .* km from the middle"),
        (HEADER + "".join(f"{n},0,0,1,1\n" for n in range(1001)), "1,001 receivers"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_fleet_is_refused_with_its_cause(saved, text, words):
    with pytest.raises(InputError, match=words):
        LAB.solve(fleet=[saved(text)])


def test_the_template_is_grouped_in_its_own_order_with_its_own_noise():
    path = ASSETS / "fleet-template.csv"
    result = LAB.solve(fleet=[path], agents=500)
    rows = [line.split(",") for line in path.read_text().splitlines()[1:]]
    sigma_m = np.array([row[3:] for row in rows], float)
    table, labels = result.tables["assignments"], np.array(result.summary["assignment"])
    assert table["id"].tolist() == [row[0] for row in rows]
    assert table["cluster"].tolist() == labels.tolist()
    covariances = [
        textbook.steady_covariance(sigma_m[list(members)], 0.1, 0.9)
        for members in textbook.clusters_of(labels)
    ]
    assert result.summary["cost"] == pytest.approx(textbook.terms(covariances).sum(), rel=1e-6)


@pytest.mark.parametrize("search", ["genetic", "guided"])
def test_two_depots_are_not_mixed_under_a_diameter(saved, search):
    rows = "".join(f"{n},{n + 9000 * (n % 2)},0,0.{n + 1},0.5\n" for n in range(6))
    result = LAB.solve(fleet=[saved(HEADER + rows)], max_diameter_m=3000, search=search)
    assert sorted(textbook.clusters_of(result.trace.cluster[-1])) == [(0, 2, 4), (1, 3, 5)]


def test_a_single_receiver_is_its_own_proven_best(saved):
    summary = LAB.solve(fleet=[saved(HEADER + "a,0,0,1,1\n")], certificate=True).summary
    assert summary["assignment"] == [1] and summary["certificate"]["proven"]
    assert summary["cost"] == pytest.approx(summary["cost_one_cluster"])


def test_limits_are_checked_against_the_files_size(saved):
    with pytest.raises(SettingError, match="Lower initial_clusters to 2"):
        LAB.solve(fleet=[saved(PLAIN)], initial_clusters=3)
