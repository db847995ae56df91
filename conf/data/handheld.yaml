# The 2017 PhysioNet/CinC Challenge. Each recording is labelled as a whole: N, A, O or ~.
defaults:
  - override /protocol@_global_.protocol: clips

name: handheld
lead: null
learning_period: 0
