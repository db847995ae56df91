# For the delineator: the share of strips that get each change.
rhythms: 0.4  # P waves moved, removed or added, beats dropped, fibrillatory waves
heights: 0.3  # a new height for each kind of wave
timing: 0.25  # a new length for each kind of wave, and for the rests between them
mixed_leads: 0.15
flips: 0.15
noise: 0.45
recorded_noise: false  # also from the Noise Stress Test Database
