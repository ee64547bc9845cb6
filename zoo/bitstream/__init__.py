"""Bytes: the container, range coding and exact arithmetic. See docs/format.md."""
