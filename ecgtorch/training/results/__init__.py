"""Testing a model: predictions, figures, tables and TensorBoard views."""
