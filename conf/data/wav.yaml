defaults:
  - override /protocol@_global_.protocol: clips

name: wav
root: null  # ROOT/CLASS/*.wav; the folders name the classes
patient: null  # as for data=folder
lead: null
learning_period: 0
