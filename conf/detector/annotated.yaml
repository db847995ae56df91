name: annotated  # the reference annotations give the positions
