"""Figures from confusion matrices, and EC57 beat matching. Importing this needs only NumPy."""
