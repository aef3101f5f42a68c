"""How much memory a process holds, and how much its container allows. Both are known only on Linux."""

import mmap
from pathlib import Path, PurePosixPath

_CGROUPS = Path("/sys/fs/cgroup")
_NO_LIMIT = 2**60  # The first version of cgroups writes a huge number for none.


def resident_bytes(process: int | str = "self") -> int:
    """Without the pages of files, which the system can drop. 0 if it cannot be told."""
    try:
        _, resident, shared, *_ = Path(f"/proc/{process}/statm").read_text().split()
    except (OSError, ValueError):
        return 0
    return (int(resident) - int(shared)) * mmap.PAGESIZE


def container_limit(membership: Path = Path("/proc/self/cgroup"), root: Path = _CGROUPS) -> int | None:
    """The least limit of this process's cgroup and those around it."""
    limits = []
    for line in _text(membership).splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        group = PurePosixPath(path.lstrip("/"))
        top, name = (root / "memory", "memory.limit_in_bytes") if controllers else (root, "memory.max")
        texts = (_text(top / each / name).strip() for each in (group, *group.parents))
        limits += [int(text) for text in texts if text.isdecimal() and int(text) < _NO_LIMIT]
    return min(limits, default=None)


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
