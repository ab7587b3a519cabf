"""The parts that there are to choose from. A new one is a line in its union."""

from typing import Annotated, Literal

from pydantic import Field

from corrrisk.dependence.constant import Constant
from corrrisk.dependence.copulas.archimedean import ClaytonCopula, FrankCopula, GumbelCopula
from corrrisk.dependence.copulas.elliptical import GaussianCopula, StudentCopula
from corrrisk.dependence.copulas.hierarchical import HierarchicalCopula
from corrrisk.dependence.dcc import AsymmetricDcc, Dcc
from corrrisk.dependence.ewma import EwmaCorrelation
from corrrisk.dependence.factors.generalized import Go
from corrrisk.dependence.factors.independent import Ica
from corrrisk.dependence.factors.portfolio import OwnReturn
from corrrisk.dependence.factors.principal import Pca
from corrrisk.dependence.forest import RandomForest
from corrrisk.dependence.forward import Forward
from corrrisk.dependence.knn import Knn
from corrrisk.dependence.moving_window import MovingWindow
from corrrisk.dependence.realized_tau import RealizedTau
from corrrisk.dependence.regressor import SklearnRegressor
from corrrisk.dependence.shrinkage import LedoitWolf
from corrrisk.dependence.two_speed import TwoSpeed
from corrrisk.risk.closed_form import NormalMethod, StudentMethod
from corrrisk.risk.fft import Fft
from corrrisk.risk.filtered import FilteredHistorical
from corrrisk.risk.filtered_portfolio import FilteredPortfolio
from corrrisk.risk.historical import Historical
from corrrisk.risk.kernel_quantile import KernelQuantile
from corrrisk.risk.monte_carlo import MonteCarlo
from corrrisk.settings import BareWord

AnyCorrelation = Annotated[
    Constant
    | Dcc
    | AsymmetricDcc
    | TwoSpeed
    | LedoitWolf
    | Forward
    | EwmaCorrelation
    | MovingWindow
    | Knn
    | RandomForest
    | RealizedTau
    | SklearnRegressor,
    Field(discriminator="type"),
    BareWord,
]
AnyMethod = Annotated[
    NormalMethod
    | StudentMethod
    | Historical
    | FilteredHistorical
    | FilteredPortfolio
    | MonteCarlo
    | Fft
    | KernelQuantile,
    Field(discriminator="type"),
    BareWord,
]

AnyCopula = Annotated[
    GaussianCopula
    | StudentCopula
    | ClaytonCopula
    | GumbelCopula
    | FrankCopula
    | HierarchicalCopula,
    Field(discriminator="type"),
    BareWord,
]
AnyFactors = Annotated[
    Pca | Go | Ica | OwnReturn,
    Field(discriminator="type"),
    BareWord,
]
Scaling = Literal["paths", "sqrt_time"]
