# Which risk model could have been trusted through the financial crisis?
# Fifteen Dow stocks, equally weighted. Every key is explained in docs/spec.md.
name: djia
seed: 7

data:
  path: ../data/dow15.csv.gz  # adjusted closing prices; see data/README.md
  start: 2001-01-01           # ignore earlier rows

backtest:
  start: 2006-01-01
  end: 2011-12-31
  window: 1000    # days of history behind each forecast
  refit_every: 1  # estimate everything again each day

risk:
  levels: [0.95, 0.975, 0.99]

evaluation:
  periods:  # these get tables of their own
    crisis: [2008-01-01, 2009-06-30]

# Each model uses these sections, unless it sets its own.
marginal: {mean: sample, volatility: garch, distribution: normal}
method: t  # Student's t, with its degrees of freedom estimated

models:
  # Our default: a blend of four models that learns from its own record.
  - name: recommended
    preset: recommended

  # What most desks run today.
  - name: historical
    method: historical
    window: 250
  - name: riskmetrics
    marginal: {mean: zero, volatility: ewma}
    correlation: ewma
    method: normal

  # The econometric benchmark, and its filtered-simulation cousin.
  - name: dcc
    correlation: dcc
  - name: gjr-dcc-filtered
    marginal: {volatility: gjr}
    correlation: dcc
    method: filtered_historical

  # Correlations learned from the past days that looked most like today.
  - name: knn-pearson
    correlation: {type: knn, proxy: pearson, neighbors: 100}
  - name: knn-kendall
    correlation: {type: knn, proxy: kendall, neighbors: 100}
  - name: knn-spearman
    correlation: {type: knn, proxy: spearman, neighbors: 100}
  - name: forest
    correlation: {type: random_forest, proxy: pearson, trees: 10}
