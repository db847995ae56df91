dwt:
  window: [0.222, 0.222]
  wavelet: db5  # any discrete wavelet of PyWavelets
  levels: 6
  normalize: beat  # by the beat's variance; or total
  learnable: false  # train the filter taps
