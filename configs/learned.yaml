# Do learned volatilities beat GARCH through the financial crisis? See docs/learned-volatility.md.
name: learned

data:
  path: ../data/dow15.csv.gz
  assets: [GE, JPM, KO, XOM]

backtest:
  start: 2006-01-01
  end: 2011-12-31
  window: 1000
  refit_every: 50  # learning is the slow part; between refits the variances still move daily

correlation: constant
method: filtered_historical

models:
  - name: garch
  - name: fgd  # GARCH, corrected by trees on all four assets' last returns
    marginal: {volatility: fgd}
  - name: svr  # a recursion learned by support-vector regression
    marginal: {volatility: {type: svr, kernel: gaussian}}
  - name: mlp  # the same by a small neural network
    marginal: {volatility: mlp}
