defaults:
  - _base
  - override /labels@_global_.labels: engin

name: engin
train_records: [100, 102, 106, 118]
test_records: ${.train_records}
draws:
  N: {records: [100], train: 200, test: 100}
  paced: {records: [102], train: 200, test: 100}
  V: {records: [106], train: 200, test: 100}
  R: {records: [118], train: 200, test: 100}
skip_ends: true
paper:
  source: Engin 2004
  accuracy: 98
  classes:
    N: {sensitivity: 93}
    paced: {sensitivity: 100}
    V: {sensitivity: 100}
    R: {sensitivity: 99}
