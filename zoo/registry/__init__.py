"""Names, checkpoints on disk, and where backbones come from."""
