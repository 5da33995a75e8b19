import sys

from solverkit.cli import main

sys.exit(main())
