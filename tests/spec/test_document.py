import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from corrrisk.errors import InputError
from corrrisk.spec.document import parse_yaml

WORDS = st.text("abcNO019 .-#:", max_size=5)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-(10**9), 10**9) | st.floats(-1e30, 1e30) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=8,
)


@given(VALUES)
def test_json_means_the_same_as_yaml(value):
    assert parse_yaml(json.dumps(value), "f").value == value


@pytest.mark.parametrize("ticker", ["ON", "NO", "NULL", "null", "true", "0700", "7203", "1E5"])
def test_tickers_stay_text(ticker):
    value = parse_yaml(f"assets: [{ticker}]\nweights: {{{ticker}: 1}}", "f").value
    assert value == {"assets": [ticker], "weights": {ticker: 1}}


def test_scalars_are_read_as_a_person_would():
    value = parse_yaml("[1e-4, 16:00, 2020-02-30, 010, '5', ~, false]", "f").value
    assert value == [1e-4, "16:00", "2020-02-30", "010", "5", None, False]


def test_aliases_are_copies_and_own_keys_beat_merged_ones():
    value = parse_yaml("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}\nc: *x", "f").value
    assert value["b"] == {"p": 1, "q": 3}
    assert value["c"] == value["a"] and value["c"] is not value["a"]


def test_a_repeated_key_and_a_tag_are_reported_by_line():
    first, second = map(str, parse_yaml("a: 1\nb: !!python/name:len\na: 2", "f").problems)
    assert first.startswith("f, line 2: b: YAML tags are not allowed")
    assert second.startswith("f, line 3: a: this key is given twice")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\n\tb: 2", "line 2: not valid YAML"),
        ("a: [1\nb: 2", "from line 1"),
        ("a: \0", "control character"),
        ("a: &x [*x]", "alias"),
        ("[" * 1000, "nested"),
    ],
    ids=["tab", "bracket", "null", "loop", "deep"],
)
def test_broken_yaml_gets_a_message(text, message):
    with pytest.raises(InputError, match=message):
        parse_yaml(text, "f")
