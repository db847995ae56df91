defaults:
  - override /protocol@_global_.protocol: clips

name: wav
root: null  # ROOT/CLASS/*.wav; the folders name the classes
lead: null
learning_period: 0
