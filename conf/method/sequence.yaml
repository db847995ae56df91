# @package _global_
# The shipped design: all the leads, and a network across beats that also rejects artefacts and
# finds fibrillation. `method` is the small classifier that judges one beat of one lead alone.
defaults:
  - override /features: [shape, rr]
  - override /augmentation: full
  - override /detector: learned

method: {name: context, hidden: 32, dropout: 0.0, smoothing: 0.0}
sequence:
  width: 48
  caution: 0.0  # added to the first class's logit: fewer false alarms, and fewer findings
  af_threshold: 0.65  # the probability from which a beat speaks for atrial fibrillation
batch_size: 640  # beats
optimizer: {muon: true, lr: 0.003, weight_decay: 0.1}
trainer: {max_epochs: 20}
