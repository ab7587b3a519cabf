# Ordinary models on returns from a DCC-GARCH process, scored against its true VaR and ES.
seed: 7
process:
  type: dcc_garch
  assets: 5
  volatility: 0.01            # long-run, daily
  alpha: 0.08
  beta: 0.9
  correlation: 0.4
  a: 0.04
  b: 0.94
  dof: 6                      # leave it out for normal shocks
days: 1500
replications: 5
backtest:
  window: 1000
  refit_every: 50
marginal:
  distribution: t
method: t
risk:
  levels: [0.95, 0.99]
models:
  - name: dcc-t               # the form of the process itself
  - name: dcc-normal
    marginal: {distribution: normal}
    method: normal
  - name: constant-t
    correlation: constant
  - name: knn-t
    correlation: knn
  - name: riskmetrics
    marginal: {mean: zero, volatility: ewma}
    correlation: ewma
    method: normal
  - name: historical
    method: historical
