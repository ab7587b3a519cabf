# Held against expected/ by `make check-baseline`. No model here draws random numbers or picks
# neighbours, so another processor changes only the last digits.
name: baseline
data:
  path: ../../data/dow15.csv.gz
  assets: [JPM, KO, XOM]
backtest: {start: 2008-09-02, end: 2008-09-30, window: 1000}
risk: {levels: [0.95, 0.99]}
models:
  - {name: historical, method: historical}
  - name: riskmetrics
    marginal: {mean: zero, volatility: ewma}
    correlation: ewma
  - {name: dcc, correlation: dcc}
  - name: gjr-constant-t
    marginal: {volatility: gjr, distribution: t}
    correlation: constant
    method: {type: t, dof: 6}
  - {name: dcc-filtered, method: filtered_historical}
gates:
  - fallbacks: 0
