"""Recordings whose waves are marked, and the strips that a delineator learns from."""
