# @package _global_
features:
  context:
    window: [0.366, 0.434]  # 96 samples
    width: 16
    without: []  # any of template, long_term, likeness, far_rhythm
preprocessing: {rate: 120, clean: true}
scaler: none
