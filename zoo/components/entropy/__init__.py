"""Learned probability models. Each has `forward` for training, `write` and `read`."""
