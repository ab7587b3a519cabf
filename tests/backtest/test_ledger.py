import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corrrisk.backtest.ledger import StopLoss, keep_ledger


def share_by_share(targets, prices, costs, loss, overnight):
    """`prices` is (days, 1 + bars, assets), from the price that starts each day."""
    shares, cash, wealth, traded = np.zeros(prices.shape[2]), 1.0, [], []
    for target, (start, *bars) in zip(targets, prices, strict=True):
        worth = cash + shares @ start
        if target is not None:
            mix = target / start
        wanted = mix * worth / (mix @ start)
        volume = np.abs(wanted - shares) @ start
        shares, cash = wanted * (worth - costs * volume) / worth, 0.0
        for number, bar in enumerate(bars, 1):
            falls = loss and shares @ bar <= (1 - loss) * (shares @ start)
            if (not overnight) if number == len(bars) else falls:
                volume += np.abs(shares) @ bar
                shares, cash = shares * 0, shares @ bar - costs * (np.abs(shares) @ bar)
                break
        wealth.append(cash + shares @ bars[-1])
        traded.append(volume / worth)
    return wealth, traded


@given(st.integers(0, 999), st.integers(1, 5), st.sampled_from([None, 0.01]), st.booleans())
def test_wealth_and_turnover_are_those_of_a_loop_over_shares(seed, every, loss, overnight):
    rng = np.random.default_rng(seed)
    path = np.exp(np.cumsum(rng.normal(0, 0.01, (20 * 4 + 1, 3)), axis=0))
    prices = np.array([path[4 * day : 4 * day + 5] for day in range(20)])
    moves = prices[:, 1:] / prices[:, :1] - 1
    targets = [None if day % every else 1.6 * rng.dirichlet([1] * 3) - 0.2 for day in range(20)]
    stop = StopLoss(loss, moves.__getitem__) if loss else None
    ledger = keep_ledger(targets, moves[:, -1], 0.002, stop, overnight)
    wealth, traded = share_by_share(targets, prices, 0.002, loss, overnight)
    assert ledger.wealth == pytest.approx(wealth, rel=1e-12)
    assert ledger.turnover == pytest.approx(traded, abs=1e-12)
    assert ledger.net == pytest.approx(ledger.gross + ledger.stop_gain - ledger.cost, abs=1e-15)
    unstopped = keep_ledger(targets, moves[:, -1], 0.002, None, overnight)
    gained = (ledger.stop_gain - ledger.stop_cost).sum()
    assert gained == pytest.approx(ledger.net.sum() - unstopped.net.sum(), abs=1e-14)
    assert not ledger.stop_cost[~ledger.stopped].any()


def test_a_stop_is_filled_at_the_bar_and_not_at_the_threshold():
    moves = np.array([[-0.01], [-0.07], [-0.09], [0.02]])
    ledger = keep_ledger([np.ones(1)], moves[-1:], 0.0, StopLoss(0.04, lambda _: moves))
    assert (ledger.net[0], ledger.gross[0], ledger.stopped[0]) == (-0.07, 0.02, True)


def test_a_ruined_portfolio_stays_ruined():
    ledger = keep_ledger([np.array([2.0, -1.0])] * 3, np.array([[0, 0], [0, 1.5], [0, 1.5]]), 0.0)
    assert ledger.wealth.tolist() == [1, 0, 0]
    assert not ledger.weights[2].any() and np.isnan(ledger.net[2])
