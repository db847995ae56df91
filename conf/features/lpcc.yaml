lpcc:
  window: [0.3, 0.4]
  frame: 0.444
  hop: 0.111
  order: 14
  cepstra: 19
