"""`python -m benchmarks [NAME...]` runs the benchmarks named, or all, each in its own process."""

import os
import subprocess
import sys
from pathlib import Path

NAMES = sorted(path.stem for path in Path(__file__).parent.glob("[!_]*.py"))


def main() -> int:
    chosen = sys.argv[1:] or NAMES
    if unknown := set(chosen) - set(NAMES):
        print(f"no benchmark {', '.join(unknown)}; there are {', '.join(NAMES)}", file=sys.stderr)
        return 2
    failures = 0
    for name in chosen:
        print(f"\n## {name}\n", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        failures += bool(subprocess.call(command, env={"OPENBLAS_NUM_THREADS": "1", **os.environ}))
    return int(failures > 0)


sys.exit(main())
