import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from corrrisk.cli.app import app
from corrrisk.errors import InputError
from corrrisk.spec.document import parse_yaml
from corrrisk.spec.json_schema import json_schema
from corrrisk.spec.load import load_spec
from corrrisk.spec.schema import Spec

jsonschema = pytest.importorskip("jsonschema")
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def validators():
    outputs = (CliRunner().invoke(app, ["schema", *flag]).stdout for flag in ([], ["--study"]))
    schemas = list(map(json.loads, outputs))
    jsonschema.Draft202012Validator.check_schema(schemas[0])
    return list(map(jsonschema.Draft202012Validator, schemas))


def test_the_example_specs_fit_their_schema(validators):
    for path in (ROOT / "configs").glob("*.yaml"):
        validators[path.name.startswith("simulate")].validate(
            parse_yaml(path.read_text(), "").value
        )
    for page in ("spec.md", "automation.md"):
        text = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)[0]
        validators[0].validate(parse_yaml(text, "").value)


@pytest.mark.parametrize(
    ("text", "valid"),
    [
        ("{correlation: knn, marginal: {volatility: gjr}, risk: {levels: 0.99}}", True),
        ("gates: [verdict, {kupiec: 0.01}, {max_zone: red}, {test: dq_p}]", True),
        ("portfolio: {weights: {path: weights.csv}}", True),
        ("evaluation: {periods: {a: [2008-01-01, null]}}", True),
        ("correlation: dccc", False),
        ("correlation: {neighbors: 5}", False),
        ("correlation: {type: random_forest, trees: 10001}", False),
        ("backtest: {window: 5}", False),
        ("gates: [kupeic]", False),
        ("sead: 1", False),
    ],
)
def test_the_schema_and_the_loader_agree(validators, text, valid):
    spec = parse_yaml(text, "").value
    assert validators[0].is_valid(spec) == valid
    if valid:
        validators[0].validate(load_spec(spec).resolved())
    else:
        with pytest.raises(InputError):
            load_spec(spec)


def test_a_key_is_described_by_its_docstring_even_if_inherited():
    sections = json_schema(Spec)["$defs"]
    assert sections["Ewma"]["properties"]["decay"]["description"].startswith("The weight of yest")
    assert "pairs" in sections["AsymmetricDcc"]["properties"]["estimator"]["description"]
