# @package _global_
# The recipe of the shipped weights.
defaults:
  - override /protocol: pretrained
  - override /data: mitdb
  - override /method: context
  - override /detector: learned

augmentation: {recorded_noise: true}
trainer: {max_epochs: 30}
calibration_folds: 3
