"""MRIDC's fine tokens: making them, dropping some, and predicting those again."""
