# @package _global_
defaults:
  - override /protocol: engin
  - override /data: mitdb
  - override /features: engin
  - override /method: fuzzy_mlp
  - override /detector: engin

preprocessing: {band: [1, 100]}
trainer: {max_epochs: 200}
