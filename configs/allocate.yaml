# Do better scenarios make safer portfolios? Minimum-CVaR weights through the crisis, against
# equal weights and historical and bootstrap scenarios. Run it with `corrrisk allocate`.
# The keys are explained in docs/allocate.md.
name: allocate
seed: 7

data:
  path: ../data/dow15.csv.gz

backtest: {start: 2008-01-01, end: 2009-06-30, window: 1000, refit_every: 5}

evaluation:
  periods:
    lehman: [2008-09-15, 2008-12-31]

allocation:
  objective: cvar       # or starr, variance, crra
  level: 0.95
  bounds: [0, 0.25]     # long only, and at most a quarter in one stock
  rebalance_every: 5
  costs: 0.001          # 10 basis points of each purchase and sale

models:
  - {name: dcc, preset: dcc}
  - {name: fhs, preset: fhs}
  - {name: evt-copula, preset: evt_copula}
