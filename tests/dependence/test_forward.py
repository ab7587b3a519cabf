import numpy as np
import pytest

from corrrisk.data.history import History
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.dcc import Dcc
from corrrisk.dependence.forward import Forward
from corrrisk.marginals.margins import Margins

KNN = {"type": "knn", "neighbors": 30}


def evidence(z):
    shape = (len(z) + 1, z.shape[1])
    return Evidence(History(z, tuple("ABC")), Margins(z, np.zeros(shape), np.ones(shape)))


@pytest.fixture
def z():
    rng = np.random.default_rng(1)
    return rng.normal(size=(300, 3)) + rng.normal(size=(300, 1))


def test_the_forecast_is_what_followed_the_nearest_days_mixed_with_dcc(z):
    model = Forward(learner=KNN, lookbacks=[4, 9], covariates="pairs", ahead=3, shrinkage=0.25)

    def correlation(window):
        moments = window.T @ window
        return moments / np.sqrt(np.outer(np.diag(moments), np.diag(moments)))

    below = np.tril_indices(3, -1)
    days = np.array(
        [
            [*correlation(z[t - 4 : t])[below], *correlation(z[t - 9 : t])[below]]
            for t in range(9, 301)
        ]
    )
    days /= days[:-1].std(axis=0)
    nearest = 9 + np.argsort(np.linalg.norm(days[:-3] - days[-1], axis=1))[:30]
    learned = correlation(np.vstack([z[t : t + 3] for t in nearest]))
    dcc = Dcc().fit(evidence(z), None, 0).forecast(evidence(z)).matrix
    found = model.fit(evidence(z), None, 0).forecast(evidence(z)).matrix
    np.testing.assert_allclose(found, 0.75 * learned + 0.25 * dcc, atol=1e-9)


@pytest.mark.parametrize("learner", [KNN, {"type": "random_forest", "trees": 3}])
def test_a_days_own_matrix_does_not_know_how_that_day_went(z, learner):
    model, shocked = Forward(learner=learner, shrinkage=0.0), z.copy()
    shocked[-2] = [30, -30, 30]
    fit = model.fit(evidence(shocked), None, 0)
    assert fit.path(evidence(shocked))[-2].min() > 0
    later = evidence(np.vstack([shocked, z[:2]]))
    np.testing.assert_allclose(fit.path(later)[-2], fit.forecast(evidence(shocked)).matrix)
