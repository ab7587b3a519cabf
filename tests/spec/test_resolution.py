import pytest

from corrrisk.errors import InputError
from corrrisk.spec.load import load_spec

COPULA, FACTORS = {"copula": "gaussian"}, {"factors": "pca"}


@pytest.mark.parametrize(
    ("shared", "entry", "parts"),
    [
        (COPULA, {}, "marginal correlation copula monte_carlo"),
        ({"method": "t"}, COPULA, "marginal correlation copula monte_carlo"),
        (COPULA, {"method": "t"}, "marginal correlation t"),
        (COPULA, {"copula": None}, "marginal correlation normal"),
        (COPULA, FACTORS, "factors marginal normal"),
        (FACTORS, {"method": "historical"}, "historical"),
    ],
)
def test_an_entrys_own_part_beats_an_inherited_one(shared, entry, parts):
    spec = load_spec({**shared, "models": [{"name": "m", **entry}]})
    (model,) = spec.resolved_models()
    assert [*list(model.parts())[:-1], model.method.type] == parts.split()
    assert load_spec(spec.resolved()).resolved_models() == (model,)


@pytest.mark.parametrize(
    ("sections", "message"),
    [(COPULA | {"method": "normal"}, "no use for a copula"), (COPULA | FACTORS, "need no copula")],
)
def test_parts_that_cannot_meet_are_refused(sections, message):
    for spec in (sections, {"models": [{"name": "m", **sections}]}):
        with pytest.raises(InputError, match=message):
            load_spec(spec)


def test_a_grid_drops_a_copula_that_the_method_cannot_use():
    spec = load_spec({"grid": {"copula": [None, "t"], "method": ["normal", "monte_carlo"]}})
    assert [model.name for model in spec.outputs()] == ["normal", "monte_carlo", "t_monte_carlo"]


def test_a_portfolio_takes_what_it_lacks_from_the_common_one():
    books = {"a": {"value": 5}, "b": {"weights": "equal"}, "c": {"holdings": {"KO": 9}}}
    spec = load_spec({"portfolio": {"weights": {"KO": -1}, "value": 2}, "portfolios": books})
    found = [(book.portfolio.weights, book.portfolio.value) for book in spec.books().values()]
    assert found == [({"KO": -1}, 5), ("equal", 2), ("equal", None)]
