# train.py trains it and stores it with the model. evaluate.py uses the model's own, or that of
# `pretrained-0.1` if it has none, and ignores the keys below.
name: learned
width: 16
threshold: 0.3  # the probability from which a frame counts as a beat
noise_threshold: 0.6  # and half a second as pure noise
leads: 3  # the most that are used
training: {epochs: 40, batch_size: 24, lr: 0.006, weight_decay: 0.02, muon: true}
