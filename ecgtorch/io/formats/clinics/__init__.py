"""The files of Holter systems and resting ECG carts."""
