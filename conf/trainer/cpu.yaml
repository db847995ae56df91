# Keys added with `+trainer.KEY=VALUE` go to Lightning's Trainer.
accelerator: cpu
devices: 1
num_nodes: 1
