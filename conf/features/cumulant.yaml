cumulant:
  window: [0.222, 0.222]
  points: 10
  max_lag: 0.0694  # seconds: 25 samples at 360 Hz
  normalize: deviation
