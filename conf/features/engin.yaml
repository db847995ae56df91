# ar, cumulant and dwt together.
engin:
  window: [0.222, 0.222]
  order: 2
  points: 10
  max_lag: 0.0694
  normalize_cumulant: deviation
  wavelet: db5
  levels: 6
  normalize_variances: beat
  learnable: false
