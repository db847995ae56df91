defaults:
  - _base
  - override /labels@_global_.labels: chandrasekhar

name: chandrasekhar
train_records: [107, 217, 207, 214, 209, 232, 118, 124, 212, 231, 200, 221, 113, 220]
test_records: ${.train_records}
draws:
  paced: {records: [107, 217], train: 0.8, test: rest}
  L: {records: [207, 214], limit: {"214": 1400}, train: 0.7, test: rest}
  A: {records: [209, 232], train: 0.95, test: rest}
  R: {records: [118, 124, 212, 231], train: 0.8, test: rest}
  V: {records: [200, 221], train: 0.95, test: rest}
  N: {records: [113, 220], limit: {"220": 1500}, train: 0.8, test: rest}
earliest: true
skip_ends: true
paper:
  source: Chandrasekhar 2013
  mean_class_accuracy: 84.35
