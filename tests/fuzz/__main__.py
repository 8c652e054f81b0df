"""Runs a target on one seed after another: python -m tests.fuzz TARGET SECONDS [FIRST_SEED]"""

import sys
import time

from tests.fuzz.targets import TARGETS, run

if len(sys.argv) < 3 or sys.argv[1] not in TARGETS:
    sys.exit(f"{__doc__}\nThe targets are {', '.join(TARGETS)}.")
target, deadline = sys.argv[1], time.monotonic() + float(sys.argv[2])
seed = first = int([*sys.argv, 0][3])
while time.monotonic() < deadline:
    run(target, seed)
    seed += 1
print(f"{target}: {seed - first} inputs")
