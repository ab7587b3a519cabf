"""The parts that there are to choose from. A new one is a line in its union."""

from typing import Annotated, Literal

from pydantic import Field

from corrrisk.dependence.constant import Constant
from corrrisk.dependence.copulas.elliptical import GaussianCopula
from corrrisk.dependence.dcc import AsymmetricDcc, Dcc
from corrrisk.dependence.ewma import EwmaCorrelation
from corrrisk.dependence.factors.principal import Pca
from corrrisk.dependence.forest import RandomForest
from corrrisk.dependence.knn import Knn
from corrrisk.dependence.moving_window import MovingWindow
from corrrisk.dependence.regressor import SklearnRegressor
from corrrisk.risk.closed_form import NormalMethod, StudentMethod
from corrrisk.risk.filtered import FilteredHistorical
from corrrisk.risk.historical import Historical
from corrrisk.risk.monte_carlo import MonteCarlo
from corrrisk.settings import BareWord

AnyCorrelation = Annotated[
    Constant
    | Dcc
    | AsymmetricDcc
    | EwmaCorrelation
    | MovingWindow
    | Knn
    | RandomForest
    | SklearnRegressor,
    Field(discriminator="type"),
    BareWord,
]
AnyMethod = Annotated[
    NormalMethod | StudentMethod | Historical | FilteredHistorical | MonteCarlo,
    Field(discriminator="type"),
    BareWord,
]

AnyCopula = Annotated[
    GaussianCopula,
    Field(discriminator="type"),
    BareWord,
]
AnyFactors = Annotated[
    Pca,
    Field(discriminator="type"),
    BareWord,
]
Scaling = Literal["paths", "sqrt_time"]
