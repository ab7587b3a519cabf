import copy

import pytest

from corrrisk.errors import InputError
from corrrisk.spec.load import load_spec

SPEC = """\
data: {path: ../prices.csv}
marginal: {volatility: gjr}
correlation: knn
models:
  - name: first
  - name: t-6.9
    method: {type: t, dof: 6.9}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides):
        path = tmp_path / "configs" / "my.book.yaml"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        return load_spec(path, overrides)

    return load


def refusal(load, *arguments):
    with pytest.raises(InputError) as caught:
        load(*arguments)
    return str(caught.value)


def test_the_name_is_the_stem_and_paths_start_at_the_spec(load, tmp_path):
    spec = load(SPEC)
    assert (spec.name, spec.data.path) == ("my.book", tmp_path / "prices.csv")


@pytest.mark.parametrize("override", ["data.path=p.csv", "data={path: p.csv}"])
def test_a_path_given_by_an_override_starts_at_the_working_directory(
    load, tmp_path, monkeypatch, override
):
    monkeypatch.chdir(tmp_path)
    assert load(SPEC, override).data.path == tmp_path / "p.csv"


@pytest.mark.parametrize(
    ("override", "old", "new"),
    [
        ("correlation.neighbors=3", "knn", "{type: knn, neighbors: 3}"),
        ("models.1.method.dof=5", "dof: 6.9", "dof: 5"),
        ("models.t-6.9.method=normal", "{type: t, dof: 6.9}", "normal"),
        ("risk.levels=[0.9]", "models:", "risk: {levels: [0.9]}\nmodels:"),
        ("portfolio.weights.BRK.B=1e-1", "models:", "portfolio: {weights: {BRK.B: 0.1}}\nmodels:"),
        (
            "models.first.marginal.distribution=t",
            "name: first",
            "{name: first, marginal: {volatility: gjr, distribution: t}}",
        ),
    ],
)
def test_an_override_equals_the_same_edit_of_the_file(load, override, old, new):
    edited = load(SPEC.replace(old, new)).resolved()
    assert load(SPEC, override).resolved() == edited != load(SPEC).resolved()


def test_an_override_of_an_absent_section_keeps_its_default_type():
    changed = load_spec({"data": {}}, ["correlation.likelihood=t"])
    assert changed.correlation.type == "dcc" and changed.correlation.likelihood == "t"


def test_a_mapping_or_a_spec_takes_overrides_and_is_left_alone(load):
    mapping = {"data": {"path": "p.csv"}, "seed": 1}
    before = copy.deepcopy(mapping)
    assert load_spec(mapping, ["data.kind=log_returns"]).data.kind == "log_returns"
    assert mapping == before
    assert load_spec(load(SPEC), ["seed=5"]).resolved() == load(SPEC, "seed=5").resolved()


def test_every_fault_is_reported_at_once_with_line_key_and_cure(load):
    text = """\
data:
  path: p.csv
  kind: price
  start: 2020-02-30
backtest: {window: expnding}
sead: 1
method: normal
method: t
models:
  - name: a
    correlation: dccc
  - name: b
    correlation:
      type: knn
      neighbours: 5
  - name: c
    correlation: {neighbors: 5}
"""
    head, *lines = refusal(load, text, "seed=x").splitlines()
    assert head == "The spec has 9 problems:"
    for place, cure in [
        ("my.book.yaml, line 3: data.kind:", "Did you mean 'prices'?"),
        ("line 4: data.start:", "YYYY-MM-DD"),
        ("line 5: backtest.window:", "expanding"),
        ("line 6: sead:", "Did you mean 'seed'?"),
        ("line 8: method:", "given twice"),
        ("line 11: models.0.correlation:", "Did you mean 'dcc'?"),
        ("line 15: models.1.correlation.neighbours:", "Did you mean 'neighbors'?"),
        ("line 17: models.2.correlation:", "needs a type"),
        ("--set seed=x: seed:", "a whole number"),
    ]:
        assert any(place in line and cure in line for line in lines), place


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("seed", "key.path=value"),
        ("models.frist.method=t", "Did you mean 'first'?"),
        ("models.2.method=t", "no entry '2'"),
        ("models.1.method.dof.x=1", "single value"),
        ("risk.levels=[0.9", "not valid YAML"),
        ("backtst.window=5", "Did you mean 'backtest'?"),
    ],
)
def test_a_bad_override_is_quoted_in_its_message(load, override, message):
    text = refusal(load, SPEC, override)
    assert text.startswith(f"--set {override}: ") and message in text


def test_one_bad_weight_is_one_problem(load):
    text = refusal(load, SPEC + "portfolio:\n  weights:\n    ON: 0.5\n    NO: half\n")
    assert "\n" not in text and "line 11: portfolio.weights.NO: must be a number" in text


@pytest.mark.parametrize("text", ["", "date,A\n2020-01-01,1\n", "- a\n"])
def test_another_kind_of_file_is_not_a_spec(load, text):
    assert "is not a spec" in refusal(load, text)
