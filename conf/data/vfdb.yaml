# Rhythm notes, and no beat marks.
name: vfdb
lead: null
learning_period: 0
