name: svdb
lead: null
learning_period: 300
