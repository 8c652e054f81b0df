"""The processor and its caches, on which a codec's speed depends as much as on its clock."""

import os
import platform
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

_LINUX_CACHES = Path("/sys/devices/system/cpu/cpu0/cache")
_MACOS_CACHES = {"L1": "hw.l1dcachesize", "L2": "hw.l2cachesize", "L3": "hw.l3cachesize"}


def _sysctl(name: str) -> str:
    with suppress(OSError):
        return subprocess.run(["/usr/sbin/sysctl", "-n", name], capture_output=True, text=True).stdout.strip()
    return ""


def _processor() -> str:
    name = _sysctl("machdep.cpu.brand_string") if sys.platform == "darwin" else ""
    with suppress(OSError):
        if found := re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.M):
            name = found[1]
    return " ".join((name or platform.processor() or platform.machine()).split())


def _caches() -> dict[str, int]:
    """The bytes of data that one core can reach at each level. Empty where the system does not tell."""
    caches = {}
    if sys.platform == "darwin":
        caches = {level: int(size) for level, name in _MACOS_CACHES.items() if (size := _sysctl(name)).isdigit()}
    for folder in sorted(_LINUX_CACHES.glob("index*")):
        with suppress(OSError, ValueError):
            level, kind, size = ((folder / name).read_text().strip() for name in ("level", "type", "size"))
            if kind != "Instruction":
                caches[f"L{level}"] = int(size.removesuffix("K")) << 10
    return {level: size for level, size in caches.items() if size}


def facts() -> dict[str, Any]:
    return {
        "platform": platform.platform(),
        "python": platform.python_version(),
        "cores": os.cpu_count(),
        "processor": _processor(),
        "caches": _caches(),
    }


def in_words() -> str:
    sizes = (
        f"{level} {size / 2**20:g} MiB" if size >> 20 else f"{level} {size >> 10} KiB"
        for level, size in _caches().items()
    )
    system = f"{platform.system()}, {platform.python_implementation()} {platform.python_version()}"
    return f"{_processor()}, {os.cpu_count()} cores; data caches {', '.join(sizes) or 'unknown'}; {system}"
