"""Faster inference on a CPU, with the same weights and, up to rounding, the same results."""
