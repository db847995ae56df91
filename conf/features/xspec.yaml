xspec:
  window: [0.3, 0.4]  # seconds before and after the beat
  harmonics: 15  # null is the whole spectrum
  fundamental: beat  # or correlogram
  form: polar  # magnitude and phase; or cartesian
  learnable: false  # train the reference beat with the classifier
