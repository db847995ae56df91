"""Training and evaluation: everything that imports Lightning or Hydra."""
