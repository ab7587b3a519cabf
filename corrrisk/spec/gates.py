"""The `gates` section of a spec: what must hold for a run to end with exit code 0."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, field_validator, model_validator

from corrrisk.settings import Settings
from corrrisk.spec.messages import suggest
from corrrisk.warning_codes import WarningCode

PValueTest = Literal[
    "binomial", "kupiec", "kupiec_exact", "independence", "independence_exact",
    "conditional", "conditional_exact", "clustering", "tuff", "tuff_exact",
    "duration", "duration_exact", "dq", "ljung_box", "ljung_box_exact",
    "berkowitz", "berkowitz_tail", "es_depth", "mcneil_frey", "acerbi_z1", "acerbi_z2",
    "du_escanciano", "du_escanciano_conditional",
    "nolde_ziegel", "nolde_ziegel_exact", "nolde_ziegel_general", "mcs",
]  # fmt: skip
"""Each stands for the summary's column of that name with `_p` added."""
CountTest = Literal["fallbacks", "repairs"]
Test = Literal[PValueTest, CountTest, "verdict", "traffic_light", "warnings"]
Zone = Literal["green", "yellow", "red"]

TESTS: tuple[str, ...] = get_args(Test)
COUNT_TESTS: tuple[str, ...] = get_args(CountTest)
BOUND_KEYS = {
    **dict.fromkeys(get_args(PValueTest), "min_p"),
    **dict.fromkeys(COUNT_TESTS, "max_count"),
    "traffic_light": "max_zone",
    "warnings": "codes",
}
"""The key that sets each test's bound. The verdict has none."""
MOST_GATES = 1000


def _as_list(given: object) -> object:
    return () if given is None else [given] if isinstance(given, str | dict) else given


OneOrMany = BeforeValidator(_as_list)
"""Lets one gate, or one code, stand for a list of it."""


class Gate(Settings):
    """One requirement. It applies to every model, horizon and level that it does not narrow."""

    test: Test
    """A test with a p-value, `verdict`, `traffic_light`, `fallbacks`, `repairs` or `warnings`."""
    min_p: float | None = Field(None, gt=0, lt=1)
    """The least p-value that passes. By default, `evaluation.significance`."""
    max_zone: Zone | None = None
    """The worst zone of the last 250 days that passes. By default, green."""
    max_count: int | None = Field(None, ge=0, strict=True)
    """The most fallbacks or repairs of one model that pass. By default, 0."""
    codes: Annotated[tuple[WarningCode, ...], OneOrMany] | None = Field(None, min_length=1)
    """The codes of the warnings that fail. By default, any warning does."""
    model: str | None = Field(None, coerce_numbers_to_str=True)
    level: float | None = Field(None, gt=0, lt=1)
    horizon: int | None = Field(None, ge=1, strict=True)
    period: str | None = Field(None, coerce_numbers_to_str=True)
    """One of `evaluation.periods`. By default, all days."""
    if_missing: Literal["fail", "pass"] = "fail"
    """What a statistic that cannot be computed, or an inconclusive verdict, counts as."""

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, gate: Any) -> Any:
        """`verdict`, `{kupiec: 0.05}` and `{max_zone: yellow}` each name their test."""
        if isinstance(gate, str):
            return {"test": gate}
        if not isinstance(gate, dict) or "test" in gate:
            return gate
        named = [key for key in gate if key in BOUND_KEYS]
        if len(named) == 1 and BOUND_KEYS[test := named[0]] not in gate:
            rest = {key: value for key, value in gate.items() if key != test}
            return {"test": test, BOUND_KEYS[test]: gate[test], **rest}
        return {"test": "traffic_light", **gate} if "max_zone" in gate else gate

    @field_validator("test", mode="before")
    @classmethod
    def _a_known_test(cls, given: object) -> object:
        test = "traffic_light" if given == "zone" else str(given).removesuffix("_p")
        if test not in TESTS:
            raise ValueError(f"unknown test {given!r}. {suggest(test, TESTS)}")
        return test

    @model_validator(mode="after")
    def _bound_suits_test(self) -> Self:
        own = BOUND_KEYS.get(self.test)
        for key in ("min_p", "max_zone", "max_count", "codes"):
            if key != own and getattr(self, key) is not None:
                cure = f"its bound is {own}" if own else "remove it"
                raise ValueError(f"test {self.test} has no use for {key}; {cure}")
        narrowing = (self.model, self.level, self.horizon, self.period)
        if self.test == "warnings" and any(each is not None for each in narrowing):
            raise ValueError("warnings belong to the whole run; choose among them by codes alone")
        return self

    def unknown(self, key: str, known: Sequence[object]) -> Iterator[str]:
        """A sentence, if the gate narrows `key` to something that the run does not have."""
        if (given := getattr(self, key)) is not None and given not in known:
            choices = [str(each) for each in known]
            cure = suggest(given, choices) if isinstance(given, str) else ""
            yield f"the run has no {key} {given!r}. {cure or 'It has: ' + ', '.join(choices) + '.'}"
