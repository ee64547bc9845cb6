"""What comes in and goes out: images, files and downloads. Imports no torch until it must."""
