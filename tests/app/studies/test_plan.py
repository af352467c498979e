import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.app import registry
from gnss_workbench.app.studies.journal import Journal, read_journal
from gnss_workbench.app.studies.outcome import Outcome
from gnss_workbench.app.studies.plan import Plan, parse_sweep, parse_sweeps
from gnss_workbench.app.studies.results import Results
from gnss_workbench.engine.errors import SettingError
from support.toy_lab import LAB, ToySettings


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("noise_m", "3, 1,2,", (1, 2, 3)),
        ("noise_m", "0.1:0.5:5", (0.1, 0.2, 0.3, 0.4, 0.5)),
        ("noise_m", "0,0.01:100:5:log", (0, 0.01, 0.1, 1, 10, 100)),
        ("offset_m", "2:-1:9", (-1, 0, 1, 2)),
        ("shape", "Round,flat", ("round", "flat")),
    ],
)
def test_sweep_values(name, text, values):
    assert parse_sweep(ToySettings, name, text).values == values


@given(st.sampled_from(["noise_m", "offset_m"]), st.text("0123456789:,.-eglo ²", max_size=12))
def test_any_sweep_text_gives_allowed_values_or_a_setting_error(name, text):
    try:
        sweep = parse_sweep(ToySettings, name, text)
    except SettingError as error:
        assert name in str(error)
    else:
        assert sweep.values == tuple(sorted({sweep.field.clean(v) for v in sweep.values}))


def test_seeds_wrap_at_the_end_of_their_range():
    plan = Plan(LAB, ToySettings(seed=2**32 - 1), 2)
    assert [plan.seed(0), plan.seed(1)] == [2**32 - 1, 0]


@given(st.permutations([*range(6), 2, 4]))
def test_results_depend_on_neither_order_nor_repeats(numbers):
    def outcome(number):
        # The first run fails, and only the last has a figure `late`.
        values = {"figure": number, **({"late": 1.5} if number == 5 else {})}
        return Outcome(number, values) if number else Outcome(0, {}, "why")

    plan = Plan(LAB, ToySettings(), 3, parse_sweeps(ToySettings, ["offset_m=7,8"]))
    results = Results(plan, map(outcome, numbers))
    assert results.table().headers == ["run", "seed", "offset_m", "figure", "late", "error"]
    assert results.table().rows == [
        [0, 0, 7, None, None, "why"],
        [1, 1, 7, 2, None, ""],
        [2, 2, 7, 4, None, ""],
        [0, 0, 8, 1, None, ""],
        [1, 1, 8, 3, None, ""],
        [2, 2, 8, 5, 1.5, ""],
    ]
    assert [found.mean for found in results.ensemble().statistics("figure")] == [3, 3]


def test_a_journal_cut_at_any_byte_keeps_its_whole_lines_and_takes_more(tmp_path):
    path = tmp_path / "runs.jsonl"
    first, second, third = Outcome(0, {"a": 0.1}), Outcome(1, {}, "two\nlines µ"), Outcome(2, {})
    with Journal(path) as journal:
        journal.add([first, second])
    whole = path.read_bytes()
    ends = whole.index(b"\n"), len(whole) - 1
    for cut in range(len(whole) + 1):
        path.write_bytes(whole[:cut])
        with Journal(path) as journal:
            journal.add([third])
        kept = [item for item, end in zip((first, second), ends, strict=True) if cut >= end]
        assert list(read_journal(path)) == [*kept, third]


def test_seeds_on_a_recording_are_pointed_out():
    raps = registry.lab("raps")
    recorded = raps.settings(sample="berlin")
    assert "seed has no effect" in Plan(raps, recorded, 2, ()).warnings()[0]
    assert (
        Plan(raps, recorded, 1, ()).warnings()
        == Plan(raps, raps.settings(), 2, ()).warnings()
        == []
    )
