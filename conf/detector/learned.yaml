# train.py trains it and stores it with the model. evaluate.py uses the model's own, or the
# shipped one if it has none, and refuses changes to the keys below.
name: learned
width: 16
threshold: 0.3  # the probability from which a frame counts as a beat
noise_threshold: 0.6  # and as pure noise
training: {epochs: 40, batch_size: 32, lr: 0.006, weight_decay: 0.02}
