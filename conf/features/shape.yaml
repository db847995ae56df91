# @package _global_
features:
  shape:
    window: [0.366, 0.434]  # 96 samples
    width: 32
preprocessing: {rate: 120, clean: true}
scaler: none
