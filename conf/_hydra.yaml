# @package hydra
# ecgtorch writes the run folder itself, so Hydra writes and logs nothing of its own.
run:
  dir: .
sweep:
  dir: ${output_dir}
  subdir: ${hydra.job.num}
output_subdir: null
job:
  chdir: false
callbacks:
  sweep:
    _target_: ecgtorch.training.job.sweep.Sweep
