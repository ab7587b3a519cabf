"""The learners against their peers, refitted daily on the thesis's 3,236 rows.

Each function takes (days, 30) decimal log returns, and gives our CPU seconds and the peer's.
Ours go through `fit` and `forecast` for a block of days, and include the block's table of window
correlations unless they say otherwise; compiling is left out. scikit-learn is handed its table.
"""

from itertools import combinations
from time import process_time

import numpy as np
from scipy.stats import kendalltau
from sklearn.ensemble import RandomForestRegressor
from sklearn.neighbors import KNeighborsRegressor
from threadpoolctl import threadpool_limits

from corrrisk.data.history import History
from corrrisk.dependence.base import Evidence
from corrrisk.dependence.forest import RandomForest
from corrrisk.dependence.knn import Knn
from corrrisk.dependence.moving_window import MovingWindow

ROWS = 3236
BLOCK_DAYS = 50
TREES = 10


def forest(returns):
    """Seconds per tree, in a forest of ten."""
    model = RandomForest(trees=TREES)
    peer = RandomForestRegressor(1, max_features=1 / 3, random_state=0)
    return _ours(model, returns) / TREES, _scikit_learn(peer, model, returns, days=2)


def knn(returns, handed=False):
    """Seconds per daily refit and forecast, with 100 neighbours."""
    model = Knn(neighbors=100)
    peer = KNeighborsRegressor(100)
    return _ours(model, returns, handed), _scikit_learn(peer, model, returns, BLOCK_DAYS)


def knn_on_a_table(returns):
    """The same, with both sides handed the table."""
    return knn(returns, handed=True)


def kendall(returns):
    """Seconds per day for the Kendall matrix of the last ten days."""
    model, days = MovingWindow(proxy="kendall", lookback=10), 5

    def scipy_loop():
        for day in range(ROWS, ROWS + days):
            for one, two in combinations(returns[day - model.lookback : day].T, 2):
                kendalltau(one, two, method="asymptotic")

    return _ours(model, returns), _seconds(scipy_loop) / days


def _histories(returns, days):
    returns, memo = np.ascontiguousarray(returns), {}
    assets = tuple(f"asset {number}" for number in range(returns.shape[1]))
    return [History(returns[day : day + ROWS], assets, day, memo) for day in range(days)]


def _ours(model, returns, handed=False):
    def block(histories):
        fit = None
        for day, history in enumerate(histories):
            fit = model.fit(Evidence(history), fit, seed=day)
            fit.forecast(Evidence(history))

    block(_histories(returns, 2))
    histories = _histories(returns, BLOCK_DAYS)
    for history in histories if handed else ():
        history.rolling(model.statistic)
    return _seconds(lambda: block(histories)) / BLOCK_DAYS


def _scikit_learn(peer, model, returns, days):
    spent = 0.0
    for history in _histories(returns, days):
        windows = model.covariates(history, model.extremes_factor(history))
        table, responses = windows.joined(), windows.correlations[1:]
        spent += _seconds(lambda x=table, y=responses: peer.fit(x[:-1], y).predict(x[-1:]))
    return spent / days


def _seconds(call):
    with threadpool_limits(1):
        start = process_time()
        call()
        return process_time() - start
