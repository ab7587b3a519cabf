# Luo and Seco's comparison, on the S&P 500 and the 10-year Treasury yield. See docs/factors.md.
# Bring your own data, from 2002 to 2013: a column of dates, one of index levels, one of yields.
#
# The yield is read as a price, so its "return" is log(yield / yesterday's yield). For the return
# of the bond itself, put exp(-10 * yield / 100) in the file in place of a yield in percent.
data:
  path: ../data/sp500_us10y_2002_2013.csv
  gaps: drop  # the two markets keep different holidays
portfolio:
  returns: log
backtest:
  start: 2008-04-01
  end: 2013-09-09
  window: 1413
risk:
  levels: [0.95]
evaluation:
  periods:
    crisis: [2008-04-01, 2009-09-30]
    calm: [2010-09-10, 2013-09-09]
models:
  - name: ewma
    marginal: {mean: zero, volatility: ewma}
    correlation: ewma
  - name: dcc
  - name: o-garch
    factors: {type: pca, standardize: true}  # or else the more volatile yield leads
  - name: go-garch
    factors: go
