lpc:
  window: [0.3, 0.4]  # around a beat; a clip is used whole
  frame: 0.444  # seconds: 160 samples at 360 Hz
  hop: 0.111
  order: 14
