# GHICA against DCC while the covariance jumps (Chen, Härdle and Spokoiny). See docs/factors.md.
# Covariance entries are scored from day 301, against the first model; VaR on the last 200 days.
seed: 7
process:
  type: covariance_shifts
  assets: 50
days: 1900
replications: 8  # the paper has 100
backtest:
  window: 1700
  refit_every: 200
risk:
  levels: [0.99]
models:
  - name: dcc
    marginal: {mean: zero}
  - name: ghica
    factors: ica
    marginal: {mean: zero, volatility: local_exponential, distribution: nig}
    method: fft
