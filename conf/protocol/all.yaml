# Every beat of every record, for evaluate.py.
defaults:
  - _base
  - override /labels@_global_.labels: aami

name: all
optional_classes: [F, Q]
