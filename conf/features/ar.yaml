ar:
  window: [0.222, 0.222]  # 160 samples at 360 Hz
  order: 2
