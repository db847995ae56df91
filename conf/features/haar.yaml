haar:
  window: [0.089, 0.089]  # 64 samples at 360 Hz
  feature_set: F6  # F1 to F15
  learnable: false  # train the filter taps
