# Audrino and Barone-Adesi (2005), section 4: boosted against plain filtered simulation.
# Their figure is the error of each asset's own VaR. See docs/learned-volatility.md.
seed: 7
process: mixed_volatility     # 12 assets: 4 GARCH, 3 threshold, 5 with a cross term
days: 1500
replications: 12              # the paper has one path
backtest:
  window: 1000
  refit_every: 25
correlation: constant
method: filtered_historical
risk:
  levels: [0.99]
  per_asset: true
models:
  - name: garch
    marginal: {mean: zero}
  - name: fgd
    marginal:
      mean: zero
      volatility: {type: fgd, lags: 2, leaves: 3, shrinkage: 0.5}
