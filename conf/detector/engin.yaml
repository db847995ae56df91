name: engin  # Remez differentiator, squaring, threshold
