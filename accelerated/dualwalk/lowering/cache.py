"""Keeps compiled kernels on disk, so that a later process need not trace or compile them.

An entry holds code that will be run, so the folder must be one that only its user can write to.
Nothing is locked: an entry appears whole or not at all. A cache that cannot be used is passed over.
"""

import os
import stat
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from tempfile import NamedTemporaryFile

from attrs import frozen

MOST_BYTES = 2**28
DIGEST_BYTES = 32

_default_parent: Path | None = None


def keep_by_default_in(folder: Path) -> None:
    """Choose where this process keeps kernels, unless JAX_COMPILATION_CACHE_DIR does."""
    global _default_parent
    _default_parent = folder


@frozen
class Cache:
    """A folder of entries. Each begins with a hash of its key and content, which shows damage."""

    folder: Path

    def _path(self, key: bytes) -> Path:
        return self.folder / sha256(key).hexdigest()

    def read(self, key: bytes) -> bytes | None:
        with suppress(OSError):
            entry = self._path(key).read_bytes()
            if entry[:DIGEST_BYTES] == sha256(key + entry[DIGEST_BYTES:]).digest():
                return entry[DIGEST_BYTES:]
        return None

    def write(self, key: bytes, content: bytes) -> None:
        with suppress(OSError):
            with NamedTemporaryFile(dir=self.folder, delete=False) as draft:
                draft.write(sha256(key + content).digest() + content)
            Path(draft.name).replace(self._path(key))
            self._delete_oldest()

    def _delete_oldest(self) -> None:
        entries = {path: path.stat() for path in self.folder.iterdir()}
        room = MOST_BYTES
        for path in sorted(entries, key=lambda path: entries[path].st_mtime, reverse=True):
            if (room := room - entries[path].st_size) < 0:
                path.unlink()


def _is_private(folder: Path) -> bool:
    """Say whether only this user can write to a folder. Windows does not tell in this way."""
    status = folder.stat()
    is_shared = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return os.name == "nt" or (status.st_uid == os.geteuid() and not is_shared)


def open_cache() -> Cache | None:
    """Return this process's cache, or None if it has none that is safe to use."""
    if parent := os.environ.get("JAX_COMPILATION_CACHE_DIR", _default_parent):
        with suppress(OSError):
            (folder := Path(parent, "dualwalk-kernels")).mkdir(0o700, parents=True, exist_ok=True)
            if _is_private(folder):
                return Cache(folder)
    return None
