"""Recipes, data, and the runs that train codecs and the nano backbone."""
