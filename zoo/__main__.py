import sys

from zoo.cli import program

sys.exit(program())
