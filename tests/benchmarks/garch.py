"""One series' daily refit on 3,236 rows, against scivol and arch. All are warm-started.

Each function takes (days, 30) decimal log returns, and gives our CPU seconds and the peer's. Ours
include the cold start of each block, and the forecast; the peers' first fits are left out.
"""

from time import process_time

from arch import arch_model

from corrrisk.backtest.plan import BLOCK_DAYS
from corrrisk.marginals.marginal import Marginal

ROWS, PEER_DAYS, STOCKS = 3236, 10, 10


def normal(returns):
    import scivol

    model = scivol.GARCH(1, 1) + scivol.Normal()

    def rolling(series, days):
        began = process_time()
        model.fit_rolling(series[: ROWS + days], window=ROWS, n_jobs=1)
        return process_time() - began

    theirs = sum(rolling(series, PEER_DAYS) - rolling(series, 0) for series in _stocks(returns))
    return _ours(Marginal(), returns), theirs / (STOCKS * PEER_DAYS)


def skewed(returns):
    spent = 0.0
    for series in _stocks(returns):
        start = None
        for day in range(PEER_DAYS + 1):
            began = process_time()
            model = arch_model(series[day : day + ROWS], o=1, dist="skewt")
            start = model.fit(disp="off", starting_values=start).params.to_numpy()
            spent += (process_time() - began) * (day > 0)
    ours = Marginal(mean="constant", volatility="gjr", distribution="skew_t")
    return _ours(ours, returns), spent / (STOCKS * PEER_DAYS)


def _stocks(returns):
    return list(100 * returns[:, :STOCKS].T.copy())


def _ours(marginal, returns):
    def block(series):
        fit = None
        for day in range(BLOCK_DAYS):
            fit = marginal.fit(series[day : day + ROWS], fit)
            fit.filter(series[day : day + ROWS])

    for series in _stocks(returns):  # Loads every kernel that these need.
        block(series)
    began = process_time()
    for series in _stocks(returns):
        block(series)
    return (process_time() - began) / (STOCKS * BLOCK_DAYS)
