# @package _global_
# Learns where P waves, QRS complexes and T waves lie. It labels no beats.
defaults:
  - override /protocol: waves
  - override /data: waves
  - override /augmentation: waves

method:
  name: delineator
  widths: [32, 48, 64, 64]  # the channels of each level of the U-Net
  strips_per_epoch: 8000  # of 5 s each
batch_size: 24  # strips
optimizer: {muon: true, lr: 0.006, weight_decay: 0.15}
trainer: {max_epochs: 21}
