raw:
  window: [0.3, 0.4]
  prepare: standardize
