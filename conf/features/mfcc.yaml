mfcc:
  window: [0.3, 0.4]
  frame: 0.444
  hop: 0.111
  cepstra: 13  # with their first and second differences, 39 values
  bands: 24
  learnable: false  # train the mel filterbank
