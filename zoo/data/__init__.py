"""Finds photos and their captions, for training, benchmarks and the commands."""
