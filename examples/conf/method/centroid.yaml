name: centroid
sharpness: 1.0
