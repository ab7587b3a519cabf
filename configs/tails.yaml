# Does the shape of the tail matter? Five laws on one volatility model, through the crisis.
name: tails
seed: 7

data:
  path: ../data/dow15.csv.gz
  assets: [GE, JPM, KO, MSFT, XOM]

backtest: {start: 2007-01-01, end: 2009-12-31, window: 1000, refit_every: 5}

risk:
  levels: [0.975, 0.99]
  per_asset: true  # judge each asset's own VaR too

models:
  - name: normal
    marginal: {volatility: gjr}

  # Independent factors, each with its own law, added up by Fourier inversion.
  - name: nig-fft
    factors: pca
    marginal: {volatility: gjr, distribution: nig}
    method: fft
  - name: evt-fft
    factors: pca
    marginal: {volatility: gjr, distribution: {type: evt, tail: 0.1}}
    method: fft
  - name: empirical-fft
    factors: pca
    marginal: {volatility: gjr, distribution: empirical}
    method: fft

  # No law at all: past days, weighted by how much their forecast sigma resembles today's.
  - name: kernel
    marginal: {volatility: gjr}
    method: {type: kernel_quantile, covariate: sigma}
