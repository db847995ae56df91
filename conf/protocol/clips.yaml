defaults:
  - _base
  - override /labels@_global_.labels: rhythm

name: clips
clip: 10
clip_shares: {normal: 1.0, arrhythmia: 0.5}
draws:
  each: {train: 100, test: 100}
paper:
  source: Rathikarani, MFCC
  accuracy: 94
  classes:
    normal: {sensitivity: 93.5}
    arrhythmia: {sensitivity: 94}
