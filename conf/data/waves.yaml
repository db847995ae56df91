# LUDB, the QT Database and the P-wave marks of MIT-BIH, for the delineator.
name: waves
