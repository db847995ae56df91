# Patient-wise cross-validation: within DS1 on MIT-BIH, and over all records on other data.
defaults:
  - interpatient

name: crossval
folds: 5
