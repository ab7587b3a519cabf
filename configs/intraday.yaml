# Do intraday bars forecast risk better than daily returns? See docs/intraday.md.
# As it stands, it runs on SIMULATED bars. For real ones: --set data.path=FOLDER
name: intraday

data:
  kind: bars
  simulated: {assets: 6, days: 700}  # used only if there is no path

backtest:
  window: 120  # short, so that a year of bars is enough; lengthen it if you have more
  refit_every: 50  # learning is the slow part; between refits the forecasts still move daily

risk:
  levels: [0.95, 0.975, 0.99]

copula: t
method: {type: monte_carlo, scenarios: 4000}

models:
  - name: garch  # from daily returns alone
    marginal: {mean: zero, volatility: garch, distribution: evt}
    correlation: dcc
  - name: har
    marginal: {mean: zero, volatility: har, distribution: evt}
    correlation: {type: realized_tau, forecast: intraday_mean}
  - name: learner  # learned variances and taus: the preset ml_evt_copula
    marginal: &learned {mean: zero, volatility: realized_learner, distribution: evt}
    correlation: {type: realized_tau, forecast: learner}
  - name: learner-ema-tau  # the same variances, with a moving average of tau
    marginal: *learned
    correlation: {type: realized_tau, forecast: ema}
