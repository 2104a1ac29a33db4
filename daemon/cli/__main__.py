import sys

from shaftwatch.daemon.cli.main import main

sys.exit(main())
