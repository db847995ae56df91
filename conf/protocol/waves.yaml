# For the delineator, always by patient. A record is named as `ludb/7`. `train` and `test` are the
# sides of the data, and `ludb/test` is one database's.
name: waves
train_records: [train]
test_records: [test]
validation: null  # a share of the training patients to hold out, or a list of their records
folds: null  # cross-validate by patient within the training records
fold: null  # run only this fold, from 1
