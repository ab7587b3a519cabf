# Chen, Härdle and Jeong (2010): support-vector against parametric GARCH, on GARCH returns.
# For their heavy-tailed case, add --set process.dof=5. See docs/learned-volatility.md.
seed: 7
process: {type: ar_garch}
days: 1000
replications: 50
backtest:
  window: 940
  refit_every: 60             # the paper refits on each of the 60 days
method: normal
risk:
  levels: [0.99]
models:
  - name: moving-average
    marginal: {mean: ar1, volatility: {type: moving_average, lookback: 5}}
  - name: garch
    marginal: {mean: ar1}
  - name: egarch
    marginal: {mean: ar1, volatility: egarch}
  - name: mlp
    marginal: {mean: ar1, volatility: mlp}
  - name: svr-linear
    marginal: {mean: ar1, volatility: {type: svr, kernel: linear}}
  - name: svr-polynomial
    marginal: {mean: ar1, volatility: {type: svr, kernel: polynomial}}
  - name: svr-gaussian
    marginal: {mean: ar1, volatility: svr}
  - name: svr-uncorrected     # aims at the median of squared returns; never use it for risk
    marginal: {mean: ar1, volatility: {type: svr, corrected: false}}
