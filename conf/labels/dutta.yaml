# Class name to annotation symbols, one character each. "*" is every other beat.
N: N
V: V
O: "*"
