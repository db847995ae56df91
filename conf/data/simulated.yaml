name: simulated
patients: 12
duration: 300  # seconds
fs: 360
seed: 0
learning_period: 0
