normal: N
arrhythmia: "*"
