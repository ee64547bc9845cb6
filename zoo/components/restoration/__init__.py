"""ASSR-EIC's parts: rescaled anchor coding, and a decoder that knows what was done."""
