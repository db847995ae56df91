# @package _global_
defaults:
  - override /protocol: interpatient
  - override /data: mitdb
  - override /method: context
