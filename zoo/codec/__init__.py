"""What all methods share. `codec.py` has the path from a picture to a file and back."""
