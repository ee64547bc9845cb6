"""What only training needs: losses, the adversary, optimisers and rate steering."""
