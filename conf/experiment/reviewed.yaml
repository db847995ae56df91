# @package _global_
# Fine-tune the shipped model on all the recordings that were reviewed into data.root.
defaults:
  - override /protocol: all
  - override /data: reviewed

init: pretrained
