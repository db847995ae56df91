name: svm
kernel: gaussian  # or linear, polynomial
C: 10.0
gamma: null  # 1 / (features x their variance)
degree: 3
offset: 1.0
class_weight: null  # balanced, or a list with a weight for each class
tolerance: 0.001
rank: null  # landmarks of the low-rank route; null solves exactly
