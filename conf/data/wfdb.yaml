name: wfdb
root: null  # a folder of annotated WFDB records
annotator: atr
lead: null
learning_period: 300
