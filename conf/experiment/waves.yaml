# @package _global_
# The recipe of the shipped delineator. The test sides of LUDB and QTDB are left untouched.
defaults:
  - override /method: delineator

protocol: {test_records: [pwave/test]}
augmentation: {recorded_noise: true}
