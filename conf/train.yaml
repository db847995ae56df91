# Later entries win: a method brings its own schedule, and an experiment overrides everything.
defaults:
  - _self_
  - labels: dutta
  - protocol: dutta
  - data: auto
  - features: xspec
  - augmentation: none
  - method: lvq
  - detector: annotated
  - trainer: cpu
  - experiment: null
  - _hydra
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

seed: 0
output_dir: runs/${now:%Y%m%d-%H%M%S-%f}
views: true  # pictures and the embedding in TensorBoard, besides the curves
plugins: []  # Python files that register extractors or methods of your own

preprocessing:
  rate: 360  # Hz; every recording is resampled to it
  band: null  # [low, high] in Hz of a Butterworth band-pass
  clean: false  # remove wander and hum, and centre each window on its QRS complex
scaler: standard  # or tanh_deviation, tanh_variance, none

batch_size: 64
optimizer:  # AdamW, with a short warm-up and a cosine decay
  lr: 0.01
  weight_decay: 0.0
trainer:
  max_epochs: 30
calibration_folds: null  # calibrate confidence by cross-validation in the training records
