# Factor models against DCC through the financial crisis. See docs/factors.md.
data:
  path: ../data/dow15.csv.gz
backtest:
  start: 2008-01-01
  end: 2009-12-31
  window: 1000
  refit_every: 5
models:
  - name: dcc
  - name: o-garch
    factors: pca
  - name: o-garch-3  # GARCH for three factors; the other twelve keep their variance
    factors: {type: pca, components: 3, standardize: true}
  - name: go-garch
    factors: go
  - name: ghica
    factors: ica
    marginal: {volatility: local_exponential, distribution: nig}
    method: fft
