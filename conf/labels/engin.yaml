N: N
paced: /
V: V
R: R
