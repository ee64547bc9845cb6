"""Captions: getting them, tuning them, and putting them in a file."""
