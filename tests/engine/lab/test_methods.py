import sys

import numpy as np
import param
import pytest

from gnss_workbench.engine.errors import MethodError, SettingError
from gnss_workbench.engine.lab import methods
from gnss_workbench.engine.lab.fields import Number
from gnss_workbench.engine.lab.plugin import numbers, plugins_of
from gnss_workbench.engine.lab.settings import Settings

pytestmark = pytest.mark.usefixtures("own_methods")


class Knobs(Settings):
    step_size = Number(1.0, (0, 2), "Step", "")


class Base(methods.Method):
    hook, lab_settings, built_in = "answer", Knobs, ("kf",)

    def answer(self, values):
        raise NotImplementedError


def define(name="Mine", answer=lambda self, values: values, **members):
    return type(Base)(name, (Base,), {"answer": answer, "__module__": __name__, **members})


def ask(settings):
    (plugin,) = plugins_of(settings)
    return plugin.call(lambda answer: numbers(answer, 2), np.ones(2), at="at epoch 3"), plugin


def test_parameters_become_settings_and_reach_the_instance():
    class MyHuberKF(Base):
        scale = param.Number(1.5, bounds=(0.1, 10), doc="Where the loss turns linear.")
        passes = param.Integer(2)
        negated = param.Boolean(False)
        curve = param.Selector(objects={"flat": np.abs, "steep": np.exp})

        def answer(self, values):
            return self.curve(values * self.scale * self.passes * (-1 if self.negated else 1))

    texts = {"scale": "3", "passes": "20", "negated": "on", "curve": "steep"}
    settings = Knobs(**Knobs.parse({f"my_huber_kf_{name}": text for name, text in texts.items()}))
    assert ask(settings)[0] == pytest.approx(np.exp(-60))
    assert ask(Knobs())[0] == pytest.approx(3)
    with pytest.raises(SettingError, match=r"my_huber_kf_scale must be a number from 0\.1 to 10"):
        Knobs(my_huber_kf_scale=11)


def test_a_class_defined_again_replaces_the_first_with_its_settings():
    define(old=param.Number(1), kept=param.Number(1, bounds=(0, 2)))
    settings = Knobs(mine_old=2, mine_kept=2)
    define(answer=lambda self, values: values * self.kept, kept=param.Number(1, bounds=(0, 5)))
    assert settings.values() == {"step_size": 1, "mine_kept": 2}
    settings.mine_kept = 4
    assert ask(settings.replace())[0] == pytest.approx(4)
    with pytest.raises(SettingError, match="no setting 'mine_old'"):
        Knobs(mine_old=2)


@pytest.mark.parametrize(
    ("name", "members", "words"),
    [
        ("KF", {}, "method 'kf' exists already"),
        ("MINE", {}, r"method 'mine' exists already, from test_methods\.py, line \d+"),
        ("Step", {"size": param.Number(1)}, "setting 'step_size' exists already"),
        ("MineA", {"b": param.Number(1)}, "setting 'mine_a_b' exists already"),
        ("Other", {"answer": None}, r"must define answer\(\)"),
        ("Other", {"table": param.List([])}, "'table' of Other must be a Number"),
        ("Other", {"x": param.Number(float("nan"))}, "'x' of Other"),
    ],
)
def test_a_clash_is_refused_by_name_and_changes_nothing(name, members, words):
    define(a_b=param.Number(1))
    with pytest.raises(MethodError, match=words):
        define(name, **members)
    assert list(Knobs.methods) == ["mine"]
    assert list(Knobs.fields()) == ["step_size", "mine_a_b"]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda self, values: 1 / 0, "ZeroDivisionError: division by zero"),
        (lambda self, values: np.linalg.inv(np.zeros((2, 2))), "LinAlgError: Singular matrix"),
        (lambda self, values: values.fill(0), "ValueError: assignment destination is read-only"),
        (lambda self, values: sys.exit(), "SystemExit"),
        (lambda self, values: None, "answer() returned nothing"),
        (lambda self, values: values[:1], "answer() returned the shape (1,), not (2,)"),
        (lambda self, values: values * np.nan, "answer() returned NaN"),
        (lambda self, values: "ab", "answer() returned a str that is no array of real numbers"),
    ],
)
def test_a_failure_names_the_file_and_line(answer, words):
    define(answer=answer)
    found, plugin = ask(Knobs())
    where = f"test_methods.py, line {answer.__code__.co_firstlineno}"
    assert found is None
    assert plugin.problem == f"Mine failed at epoch 3 ({where}): {words}."


def test_a_subclass_keeps_its_methods_whatever_is_registered_later():
    first = define(gain=param.Number(2), answer=lambda self, values: values * self.gain)
    pinned, bare = methods.with_methods(Knobs, first), methods.with_methods(Knobs)
    define(gain=param.Number(5))
    assert ask(pinned())[0] == pytest.approx(2)
    assert list(bare.fields()) == ["step_size"]
