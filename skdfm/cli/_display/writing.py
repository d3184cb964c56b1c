"""Files that are written whole or not at all, by one process at a time."""

import glob
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

#: Most systems allow 255 characters, of which a suffix takes some.
_LONGEST_NAME = 200


def write_whole(path: Path, text: str) -> None:
    """Write a file whole or not at all."""
    if path.exists() and not path.is_file():  # a device or a pipe, which must not be replaced
        path.write_text(text, encoding="utf-8")
        return
    path = path.resolve()
    unfinished = _hidden_beside(path, f"{uuid.uuid4().hex[:8]}.part")
    try:
        with unfinished.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        if path.exists():
            unfinished.chmod(path.stat().st_mode)
        os.replace(unfinished, path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        unfinished.unlink(missing_ok=True)


def cannot_write(path: Path, error: OSError) -> OSError:
    """The system's error, with the file's name and a cure."""
    cure = "Choose another place"
    if isinstance(error, PermissionError) and os.path.exists(path):  # as Windows says it
        cure = "If it is open in a spreadsheet, close it; or else choose another place"
    return OSError(f"cannot write {path}: {error.strerror}. {cure}.")


def lock_of(path: Path) -> Path:
    """A log's lock is on a file beside it, since `write_whole` replaces the log itself."""
    return _hidden_beside(path.resolve(), "lock")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait until no other process is changing this file. One that died blocks nobody."""
    from filelock import FileLock

    with FileLock(lock_of(path)):
        # Nobody else is writing it, so an unfinished copy is one that a killed run left.
        stem = _hidden_beside(path.resolve(), "")
        for leftover in stem.parent.glob(f"{glob.escape(stem.name)}{'?' * 8}.part"):
            leftover.unlink()
        yield


def _hidden_beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name[:_LONGEST_NAME]}.{suffix}")
