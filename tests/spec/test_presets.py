from typing import get_args

import pytest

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
