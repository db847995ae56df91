defaults:
  - _base
  - override /labels@_global_.labels: dutta

name: dutta
train_records: [102, 104, 105, 106, 107, 114, 118, 119, 200, 201, 203, 208, 210, 212, 214, 215,
                228, 231]
test_records: [100, 101, 102, 103, 104, 105, 106, 107, 109, 112, 113, 114, 115, 116, 118, 119,
               121, 122, 123, 200, 201, 202, 203, 205, 208, 210, 212, 213, 214, 215, 217, 219,
               220, 221, 223, 228, 230, 231, 233, 234]
draws:
  N: {train: 810}
  V: {train: 455}
  O: {train: 710}
skip_ends: true
reference_record: 100
paper:
  source: Dutta 2011, LVQ
  mean_record_accuracy: 95.24
  seen_record_accuracy: 93.39
  unseen_record_accuracy: 96.76
  classes:
    N: {sensitivity: 97.49, ppv: 97.25}
    V: {sensitivity: 85.02, ppv: 88.77}
    O: {sensitivity: 89.70, ppv: 94.91}
