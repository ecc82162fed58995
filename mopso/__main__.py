"""``python -m mopso`` is the ``mopso`` command."""

import sys

from mopso.cli import main

if __name__ == "__main__":
    sys.exit(main())
