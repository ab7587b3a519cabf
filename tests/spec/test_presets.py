from typing import get_args

import pytest

from corrrisk.errors import InputError
from corrrisk.spec.load import load_spec
from corrrisk.spec.presets import PresetName

HOSTILE = {"marginal": {"volatility": "harch"}, "correlation": "knn", "factors": "pca"}


@pytest.mark.parametrize("preset", get_args(PresetName))
def test_a_preset_is_an_ordinary_spec_whatever_stands_around_it(preset):
    spec = load_spec({"name": "m", "preset": preset})
    assert "preset" not in {key for key, value in spec.resolved()["models"][0].items() if value}
    assert load_spec(spec.resolved()).outputs() == spec.outputs()
    entry = load_spec({**HOSTILE, "method": "t", "models": [{"name": "m", "preset": preset}]})
    assert entry.outputs() == spec.outputs()


def test_a_section_beside_a_preset_replaces_the_presets():
    (model,) = load_spec({"preset": "riskmetrics", "method": "t"}).outputs()
    assert (model.joint.correlation.type, model.method.type) == ("ewma", "t")


def test_an_entry_with_parts_of_its_own_stays_out_of_the_specs_preset():
    models = [{"name": "best", "window": 500}, {"name": "dcc", "correlation": "dcc"}]
    best, plain = load_spec({"preset": "recommended", "models": models}).outputs()
    assert {member.schedule.window for member in best.members} == {500}
    assert plain == load_spec({"name": "dcc"}).outputs()[0]


@pytest.mark.parametrize("where", ["", "models.m."])
def test_setting_one_key_of_a_preset_keeps_the_others(where):
    spec = (
        {"models": [{"name": "m", "preset": "riskmetrics"}]} if where else {"preset": "riskmetrics"}
    )
    overrides = [f"{where}marginal.volatility.decay=0.97", f"{where}correlation.decay=0.97"]
    joint = load_spec(spec, overrides).outputs()[0].joint
    assert joint.marginal.mean == "zero"
    assert joint.marginal.volatility.decay == joint.correlation.decay == 0.97


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"preset": "recommended", "method": "t"}, "have their own method"),
        ({"preset": "recommended", "grid": {"method": ["t"]}}, "none uses the spec's preset"),
        ({"combine": [{"preset": "recommended"}]}, "cannot be a member"),
    ],
)
def test_a_section_that_would_be_ignored_is_refused(spec, message):
    with pytest.raises(InputError, match=message):
        load_spec(spec)


def test_a_recalibration_beside_a_plain_preset_reaches_every_entry():
    models = [{"name": "a"}, {"name": "b", "method": "t"}]
    spec = load_spec({"preset": "dcc", "recalibrate": "conformal", "models": models})
    assert all(blend.recalibrate for blend in spec.outputs())


def test_a_member_by_name_inherits_from_the_combination():
    models = [{"name": "a"}, {"name": "b", "combine": ["a", {"preset": "ccc"}], "window": 300}]
    assert [m.schedule.window for m in load_spec({"models": models}).outputs()[1].members] == [
        300
    ] * 2
