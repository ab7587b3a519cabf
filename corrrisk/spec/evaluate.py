"""The settings of `corrrisk evaluate`, which its options and `--set` fill in."""

from pydantic import Field

from corrrisk.data.forecast_file import ForecastFileSettings
from corrrisk.settings import Settings
from corrrisk.spec.evaluation import EvaluationSettings
from corrrisk.spec.load import Grammar
from corrrisk.spec.schema import Spec


class EvaluateSpec(Settings):
    seed: int = Field(Spec().seed, ge=0)
    """By default a backtest's, so that judging its forecasts again repeats its p-values."""
    reading: ForecastFileSettings = ForecastFileSettings()
    evaluation: EvaluationSettings = EvaluationSettings()


EVALUATE = Grammar(EvaluateSpec, (), "reading: {level: 0.99}")
