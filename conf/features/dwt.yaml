dwt:
  window: [0.222, 0.222]
  wavelet: db5  # any discrete wavelet of PyWavelets
  levels: 6
  normalize: total
  learnable: false  # train the filter taps
