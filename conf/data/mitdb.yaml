name: mitdb
lead: null
learning_period: 300
