import pytest

from corrrisk.data.weights_file import WeightsFile, load_weights
from corrrisk.errors import InputError
from corrrisk.spec.load import load_spec

LONG = "date,asset,weight\n2020-01-31,GE,0.25\n2020-01-31,NA,-0.5\n2020-02-28,GE,1\n"
MODELS = "date,model,asset,weight\n2020-01-31,a,GE,0.25\n2020-01-31,b,GE,0.75\n"


@pytest.fixture
def load(tmp_path):
    def load(text, section="portfolio.weights", **settings):
        (tmp_path / "w.csv").write_text(text)
        return load_weights(WeightsFile(path=tmp_path / "w.csv", **settings), section)

    return load


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        "date,GE,NA\n2020-02-28,1,\n2020-01-31,0.25,-0.5\n",
        "Ziel\nDatum;GE;NA\n31.01.2020;25 %;−50 %\n28.02.2020;100 %;-\n",
        "Ticker,As of,Px,Weight\nGE,1/31/2020,9,25%\nNA,1/31/2020,9,(50%)\nGE,2/28/2020,9,100%\n",
    ],
)
def test_every_form_gives_the_same_weights_and_counts_the_blank(load, text):
    found = load(text)
    assert found.dates.strftime("%Y-%m-%d").tolist() == ["2020-01-31", "2020-02-28"]
    assert (found.assets, found.amounts.tolist()) == (("GE", "NA"), [[0.25, -0.5], [1, 0]])
    (warning,) = found.warnings
    assert "1 blank or omitted" in warning


@pytest.mark.parametrize(
    "text",
    [
        "asset,weight\n0700,0.25\nGE,0.75\n",
        ",0\n0700,0.25\nGE,0.75\n",
        "0700,GE\n0.25,0.75\n",
    ],
)
def test_an_undated_file_applies_throughout(load, text):
    found = load(text)
    assert dict(zip(found.assets, *found.amounts, strict=True)) == {"0700": 0.25, "GE": 0.75}
    assert found.dates[0].year < 1800


def test_a_first_holding_is_not_taken_for_the_header(load):
    assert load("GE,100\nKO,200\n", "portfolio.holdings").amounts.tolist() == [[100, 200]]
    with pytest.raises(InputError, match="header is missing"):
        load("GE,100\n0700,200\n7203,50\n", "portfolio.holdings")


def test_one_of_several_models_must_be_named(load):
    assert load(MODELS, model="b").amounts.tolist() == [[0.75]]
    with pytest.raises(InputError, match=r"'a', 'b'\. Set portfolio\.weights\.model"):
        load(MODELS)


def test_weights_that_sum_to_a_hundred_draw_a_warning_but_shares_do_not(load):
    text = "date,GE,KO\n2020-01-31,60,40\n"
    assert "sum to about 100" in load(text).warnings[0]
    assert load(text, "portfolio.holdings").warnings == ()


def test_all_faults_are_told_at_once(load):
    with pytest.raises(InputError) as refusal:
        load(LONG + "2020-02-28,GE,0.5\n2020-03-31,GE,half\n2020-03-31,KO,1..2\n")
    for part in ["3 problems", "line 5: 'GE' is repeated", "also on line 4", "line 6", "line 7"]:
        assert part in str(refusal.value)


def test_an_ambiguous_date_names_the_files_own_key(load):
    text = "date,GE\n01/02/2020,1\n"
    with pytest.raises(InputError, match=r"portfolio\.weights\.day_first"):
        load(text)
    assert load(text, day_first=True).dates[0].month == 2


@pytest.mark.parametrize("key", ["weights", "holdings"])
def test_the_path_starts_at_the_specs_folder(tmp_path, key):
    (tmp_path / "spec.yaml").write_text(f"portfolio: {{{key}: {{path: w.csv}}}}")
    assert getattr(load_spec(tmp_path / "spec.yaml").portfolio, key).path == tmp_path / "w.csv"
