"""The papers' kind of model, which classifies each beat from a window of one lead."""
