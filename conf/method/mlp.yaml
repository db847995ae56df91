name: mlp
hidden: null  # as wide as the input
