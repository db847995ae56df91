"""Score trained models: python evaluate.py model=RUN_DIR"""

import sys

from ecgtorch.cli import main

if __name__ == "__main__":
    sys.exit(main(["evaluate", *sys.argv[1:]]))
