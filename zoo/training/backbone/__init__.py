"""Pre-trains the nano backbone."""
