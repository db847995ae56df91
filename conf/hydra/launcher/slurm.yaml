# `--multirun hydra/launcher=slurm`. Set `hydra.launcher.partition` to one of your cluster's.
defaults:
  - submitit_slurm

timeout_min: 120
nodes: ${trainer.num_nodes}
tasks_per_node: ${ecgtorch.count:${trainer.devices}}
cpus_per_task: 4
mem_gb: 16
gpus_per_node: ${ecgtorch.gpus:${trainer.accelerator},${trainer.devices}}  # none on the CPU
