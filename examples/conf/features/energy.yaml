energy:
  window: [0.2, 0.3]  # seconds before and after the beat
  parts: 8
