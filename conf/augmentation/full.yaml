leads: 2  # of a record to use, alone and mixed
planting: 0.65  # share of excerpts that get a planted arrhythmia
tall_t_waves: 0.2  # share of excerpts
noise: 1.0  # level of added noise
recorded_noise: false  # also use the Noise Stress Test Database
usual_beats: 0.25  # share of the punctual normal beats that an epoch uses
