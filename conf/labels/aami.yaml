N: NLRBej
S: AaJSn
V: VEr
F: F
Q: Q/f?
