# @package _global_
defaults:
  - override /protocol: clips
  - override /data: mitdb
  - override /features: mfcc
  - override /method: svm
