# Table 4.3 of the thesis: its 20 models in volatile markets, refitted daily.
# The data is rugarch's dji30ret, which is not included; docs/thesis.md says how to export it.
name: thesis-volatile
seed: 7

data:
  path: ../data/dji30ret.csv
  kind: log_returns
  start: 1987-03-17

portfolio:
  returns: log

backtest:
  start: 2000-01-01
  end: 2001-12-31
  window: expanding

marginal: {mean: sample, volatility: garch, distribution: normal}
method: {type: t, dof: 6.9}

# The thesis uses Kendall's tau as if it were a correlation, hence `tau_to_rho: false`.
models:
  - name: dcc-garch
    correlation: dcc
  - name: dcc-gjr
    marginal: {volatility: gjr, distribution: normal}
    correlation: dcc

  - name: knn5-pearson-garch
    correlation: &knn5-pearson {type: knn, proxy: pearson, neighbors: 5}
  - name: knn5-pearson-gjr
    marginal: &gjr {volatility: gjr, distribution: skew_t}
    correlation: *knn5-pearson

  - name: knn5-kendall-garch
    correlation: &knn5-kendall {type: knn, proxy: kendall, neighbors: 5, tau_to_rho: false}
  - name: knn5-kendall-gjr
    marginal: *gjr
    correlation: *knn5-kendall

  - name: knn100-pearson-garch
    correlation: &knn100-pearson {type: knn, proxy: pearson, neighbors: 100}
  - name: knn100-pearson-gjr
    marginal: *gjr
    correlation: *knn100-pearson

  - name: knnidw-pearson-garch
    correlation: &knnidw-pearson {type: knn, proxy: pearson, neighbors: all, weights: distance}
  - name: knnidw-pearson-gjr
    marginal: *gjr
    correlation: *knnidw-pearson

  - name: knnidw-kendall-garch
    correlation: &knnidw-kendall {type: knn, proxy: kendall, neighbors: all, weights: distance, tau_to_rho: false}
  - name: knnidw-kendall-gjr
    marginal: *gjr
    correlation: *knnidw-kendall

  - name: rf10-pearson-garch
    correlation: &rf10-pearson {type: random_forest, proxy: pearson, trees: 10}
  - name: rf10-pearson-gjr
    marginal: *gjr
    correlation: *rf10-pearson

  - name: rf10-kendall-garch
    correlation: &rf10-kendall {type: random_forest, proxy: kendall, trees: 10, tau_to_rho: false}
  - name: rf10-kendall-gjr
    marginal: *gjr
    correlation: *rf10-kendall

  - name: rf100-pearson-garch
    correlation: &rf100-pearson {type: random_forest, proxy: pearson, trees: 100}
  - name: rf100-pearson-gjr
    marginal: *gjr
    correlation: *rf100-pearson

  - name: rf100-kendall-garch
    correlation: &rf100-kendall {type: random_forest, proxy: kendall, trees: 100, tau_to_rho: false}
  - name: rf100-kendall-gjr
    marginal: *gjr
    correlation: *rf100-kendall
