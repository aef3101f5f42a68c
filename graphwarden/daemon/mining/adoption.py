"""Adds a candidate to the user's rules."""

import os
import shutil
from pathlib import Path
from tempfile import NamedTemporaryFile

from graphwarden.api.rules import load_rules
from graphwarden.history.mining_state import Candidate, candidates
from monitor.language.errors import quoted
from monitor.language.files import decode_text
from monitor.language.suggestions import nearest
from snapshots.errors import GraphwardenError
from snapshots.store.store import Store

_FILE_IN_A_FOLDER = "adopted.rules"
_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8", "cp1252")


class AdoptionError(GraphwardenError):
    """A candidate cannot be adopted. The rules are as they were."""


def adopt(name: str, store: Store, rules: Path) -> Path:
    """`rules` is a file, or a folder of them. Returns the file that now has the rule."""
    if rules.exists() and not (rules.is_file() or rules.is_dir()):
        raise AdoptionError(f"{rules}: a rule can be added only to a file or a folder")
    if any(rule.name == name for rule in load_rules(rules)):
        raise AdoptionError(f"{rules} already has a rule named {quoted(name)}")
    candidate = _named(name, store)
    tally = store.state.tallies.get(name)
    text = candidate.fitted_text(tally.open if tally else 0)
    file = rules / _FILE_IN_A_FOLDER if rules.is_dir() else rules
    try:
        _replace(file.resolve(), _extended(file, text))
    except OSError as error:
        raise AdoptionError(f"{file}: cannot add the rule: {error.strerror}") from error
    except UnicodeError:
        raise AdoptionError(f"{file}: its encoding cannot hold this rule: save it as UTF-8") from None
    return file


def _named(name: str, store: Store) -> Candidate:
    known = {candidate.name: candidate for candidate in candidates(store)}
    if name not in known:
        meant = nearest(name, known)
        fix = f"did you mean {quoted(meant)}?" if meant else "`graphwarden mine candidates` lists them"
        raise AdoptionError(f"{store.path} has no candidate named {quoted(name)}: {fix}")
    return known[name]


def _extended(file: Path, rule: str) -> bytes:
    """What is there stays byte for byte, and the rule takes on its encoding and line ends."""
    data = file.read_bytes() if file.exists() else b""
    text = decode_text(data, file)
    encoding = next((each for each in _ENCODINGS if data and _gives(text, each, data)), "utf-8")
    gap = "" if not text else "\n" if text.endswith(("\n", "\r")) else "\n\n"
    added = f"{gap}{rule}\n".replace("\n", "\r\n" if "\r\n" in text else "\n")
    extended = data + added.encode(encoding)
    if decode_text(extended, file) != text + added:
        raise UnicodeError
    return extended


def _gives(text: str, encoding: str, data: bytes) -> bool:
    return text.encode(encoding, "replace") == data


def _replace(file: Path, data: bytes) -> None:
    """In one step, since a daemon may read the file at any time."""
    if not file.exists():
        file.touch()  # Gives the permissions of any new file. In a folder, an empty one is harmless.
    elif not os.access(file, os.W_OK):
        raise PermissionError(0, "the file is read-only")
    with NamedTemporaryFile(dir=file.parent, prefix=".adopting-", delete=False) as draft:
        try:
            draft.write(data)
            draft.flush()
            os.fsync(draft.fileno())
            _copy_access(file, draft.name)
            os.replace(draft.name, file)
        except BaseException:
            os.unlink(draft.name)
            raise


def _copy_access(file: Path, draft: str) -> None:
    """Keep the owner and the mode, or the daemon's user might no longer be able to read its rules."""
    shutil.copymode(file, draft)
    old, new = file.stat(), os.stat(draft)
    if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
        os.chown(draft, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
