"""Padding, tiles and byte budgets. Only `pixels` imports torch."""
