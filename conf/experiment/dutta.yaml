# @package _global_
defaults:
  - override /protocol: dutta
  - override /data: mitdb
  - override /features: xspec
  - override /method: lvq
