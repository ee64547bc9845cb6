"""Learned encoders from a picture or its latent to symbols, and back."""
