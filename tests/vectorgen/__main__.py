"""python -m tests.vectorgen [FILE...]"""

import sys

from tests.support import ROOT
from tests.vectorgen.files import FILES

for name in sys.argv[1:] or FILES:
    (ROOT / "spec" / "vectors" / name).write_bytes(FILES[name]().encode())
    print(name)
