# Chapter 3 of the thesis at full size: every window from 3 to 100 days, refitted daily.
# See docs/simulate.md for its running time. `corrrisk simulate` alone is a small version.
seed: 7
process: ar_correlation       # equation (3.1)
days: 1500
sweeps:
  training_days: 1000
  proxies: [pearson, kendall]
  responses: [proxy, true]
  estimators: [window, knn, knn_idw, knn_uniform, forest]
  lookbacks: [
    3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26,
    27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49,
    50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62, 63, 64, 65, 66, 67, 68, 69, 70, 71, 72,
    73, 74, 75, 76, 77, 78, 79, 80, 81, 82, 83, 84, 85, 86, 87, 88, 89, 90, 91, 92, 93, 94, 95,
    96, 97, 98, 99, 100
  ]
  lookback: 10
  # The thesis ends at 1000, but a 10-day window leaves 990 examples for the first scored day.
  neighbors: [5, 10, 25, 50, 100, 200, 400, 600, 800, 900, 990]
  trees: [10, 100, 300, 600, 1000]
  resamples: 100
  refit_every: {knn: 1, forest: 1, bootstrap: 500}
  bands: {lookback: 21, days: 500, level: 0.99, resamples: 1000}
