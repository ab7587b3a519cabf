# Does the shape of dependence matter? Seven copulas on the same margins, through the crisis.
# The keys are explained in docs/copulas.md.
name: copulas
seed: 7

data:
  path: ../data/dow15.csv.gz

backtest: {start: 2008-01-01, end: 2009-06-30, window: 1000, refit_every: 5}

marginal: {volatility: gjr, distribution: skew_t}
correlation: dcc
method: {type: monte_carlo, scenarios: 10000}

models:
  # These take each day's matrix from the correlation model.
  - {name: gaussian, copula: gaussian}
  - {name: t, copula: t}

  # One parameter for all pairs.
  - {name: frank, copula: frank}
  - {name: survival-gumbel, copula: {type: gumbel, survival: true}}
  - {name: clayton, copula: clayton}
  - {name: dcc-clayton, copula: {type: clayton, estimator: correlation}}

  # Groups within groups; the report shows the tree.
  - {name: hac, copula: {type: hac, family: gumbel, survival: true, merge: 0.03}}
