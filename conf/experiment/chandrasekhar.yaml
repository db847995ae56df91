# @package _global_
defaults:
  - override /protocol: chandrasekhar
  - override /data: mitdb
  - override /features: haar
  - override /method: pnn

scaler: tanh_deviation
