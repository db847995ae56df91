name: reviewed
root: null  # the --out of `ecgtorch review`; the recordings may lie anywhere
patient: null  # a pattern on a record's name, or a table with the columns record and patient
learning_period: 0
