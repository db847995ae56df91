accelerator: auto  # GPUs where there are any, and otherwise CPU processes
devices: 2
num_nodes: 1
