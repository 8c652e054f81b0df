from tests.support import ROOT
from tests.vectorgen.files import FILES

for name, make in FILES.items():
    (ROOT / "spec" / "vectors" / name).write_bytes(make().encode())
    print(name)
