# @package _global_
features:
  patient:
    window: [0.3, 0.4]
    points: 24
preprocessing: {rate: 120, clean: true}
