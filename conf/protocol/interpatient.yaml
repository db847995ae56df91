# DS1 and DS2 of de Chazal 2004.
defaults:
  - _base
  - override /labels@_global_.labels: aami

name: interpatient
train_records: [101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124, 201, 203, 205, 207,
                208, 209, 215, 220, 223, 230]
test_records: [100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210, 212, 213, 214, 219, 221,
               222, 228, 231, 232, 233, 234]
by_patient: true
optional_classes: [F, Q]
