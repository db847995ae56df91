name: wfdb
root: null  # a folder of annotated WFDB records
annotator: atr
patient: null  # as for data=folder
lead: null
learning_period: 300
