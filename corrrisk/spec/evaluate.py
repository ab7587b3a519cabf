"""The settings of `corrrisk evaluate`, which its options and `--set` fill in."""

from typing import Annotated

from pydantic import AfterValidator, Field, ValidationInfo

from corrrisk.data.forecast_columns import ForecastFileSettings
from corrrisk.settings import Settings
from corrrisk.spec.evaluation import EvaluationSettings
from corrrisk.spec.gates import COUNT_TESTS, MOST_GATES, Gate, OneOrMany
from corrrisk.spec.load import Grammar
from corrrisk.spec.schema import Spec


def _suits_a_file(gate: Gate, info: ValidationInfo) -> Gate:
    if gate.test in COUNT_TESTS:
        raise ValueError(f"forecasts made elsewhere have no record of {gate.test}; remove the gate")
    if evaluation := info.data.get("evaluation"):
        for fault in gate.unknown("period", list(evaluation.periods)):
            raise ValueError(fault)
    return gate


class EvaluateSpec(Settings):
    seed: int = Field(Spec().seed, ge=0)
    """By default a backtest's, so that judging its forecasts again repeats its p-values."""
    reading: ForecastFileSettings = ForecastFileSettings()
    evaluation: EvaluationSettings = EvaluationSettings()
    gates: Annotated[
        tuple[Annotated[Gate, AfterValidator(_suits_a_file)], ...],
        Field(max_length=MOST_GATES),
        OneOrMany,
    ] = ()


EVALUATE = Grammar(EvaluateSpec, (), "reading: {level: 0.99}")
