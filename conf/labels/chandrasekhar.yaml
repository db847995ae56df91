paced: /
L: L
A: A
R: R
V: V
N: N
