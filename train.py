"""Train and test a model: python train.py method=lvq features=xspec"""

import sys

from ecgtorch.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
