import pytest

from corrrisk.errors import InputError
from corrrisk.spec.load import load_spec

LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9))
MERGES = f"a: &a [{'x, ' * 500}]\nb: [{'{<<: *a}, ' * 500}]"


@pytest.fixture
def refusal(tmp_path):
    def refusal(text):
        (tmp_path / "spec.yaml").write_text(text)
        with pytest.raises(InputError) as caught:
            load_spec(tmp_path / "spec.yaml")
        return str(caught.value)

    return refusal


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAUGHS, "100,000 values"),
        (MERGES, "100,000 values"),
        ("a: " + "[" * 40 + "]" * 40, "32 deep"),
        ("name: " + "x" * 5000, "4,096 characters"),
        ('name: "\\UFFFFFFFF"', "plain text"),
        ("".join(f"k{n}: 1\n" for n in range(2000)), "2,000 problems"),
        (f"models: [{', '.join(f'{{name: m{n}}}' for n in range(1001))}]", "limit is 1,000"),
        (f"risk: {{levels: {[n / 2000 for n in range(1, 1002)]}}}", "limit is 1,000"),
        ("risk: {levels: [1e-300]}", "between 0.000001 and 0.999999"),
        ("correlation: {type: random_forest, trees: 1e9}", "correlation.trees: is too large"),
        ("backtest: {refit_every: 10000000000}", "backtest.refit_every: is too large"),
        ("correlation: {type: knn, lookback: '99999999999'}", "lookback: is too large"),
        ("marginal: {volatility: {type: harch, lags: [1, 9999999]}}", "lags.1: is too large"),
        ("portfolio: {weights: {A: -1e300}}", "weights.A: is too large"),
        ("seed: " + "9" * 400, "seed: is too large"),
    ],
    ids=lambda text: text[:30],
)
def test_beyond_a_limit_a_spec_is_refused(refusal, text, message):
    assert message in refusal(text)


def test_large_amounts_and_names_that_look_like_numbers_are_within_the_limits():
    spec = load_spec({"name": 20240101, "portfolio": {"holdings": {"trees": 5e9}}})
    assert (spec.name, spec.portfolio.holdings) == ("20240101", {"trees": 5e9})


def test_a_mapping_that_holds_itself_is_refused():
    spec = {}
    spec["data"] = spec
    with pytest.raises(InputError, match="32 deep"):
        load_spec(spec)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name: !!python/object/apply:os.mkdir [PATH]", "tags are not allowed"),
        ("correlation: {type: sklearn, estimator: os.mkdir, params: {path: PATH}}", "regressor"),
    ],
)
def test_a_spec_runs_no_code(refusal, tmp_path, text, message):
    assert message in refusal(text.replace("PATH", str(tmp_path / "made")))
    assert not (tmp_path / "made").exists()


def test_bad_gates_are_reported_by_line_with_the_specs_other_faults(refusal):
    text = """\
seed: 1e30
models: [{name: dcc}]
gates:
  - {test: kupeic}
  - {test: dq, model: dc}
  - {test: dq, level: 0.9}
  - {test: dq, period: 2008}
  - {test: fallbacks, min_p: 0.1}
  - {kupiec: 5}
"""
    lines = refusal(text).splitlines()
    for place, cure in [
        ("line 1: seed", "too large"),
        ("line 4: gates.0.test", "Did you mean 'kupiec'?"),
        ("line 5: gates.1", "Did you mean 'dcc'?"),
        ("line 6: gates.2", "0.95, 0.975, 0.99"),
        ("line 7: gates.3", "no period '2008'"),
        ("line 8: gates.4", "max_count"),
        ("line 9: gates.5", "less than 1"),
    ]:
        assert any(place in line and cure in line for line in lines), place
