# @package _global_
# Dutta's 1,975 labelled beats, seen against the patient's own unlabelled beats, with timing.
defaults:
  - override /protocol: dutta
  - override /data: mitdb
  - override /features: [patient, rr]
  - override /method: svm

features:
  patient: {window: [0.15, 0.15], points: 1}
method: {C: 3}
