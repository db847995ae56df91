"""Training and scoring the delineator."""
