"""Files that are written whole or not at all, by one process at a time."""

import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths, which need not exist, lead to one file."""
    if first.resolve() == second.resolve():
        return True
    return first.exists() and second.exists() and first.samefile(second)


def write_whole(path: Path, text: str) -> None:
    """Write a file whole or not at all."""
    if path.exists() and not path.is_file():  # a device or a pipe, which must not be replaced
        path.write_text(text, encoding="utf-8")
        return
    path = path.resolve()
    unfinished = path.with_name(f".skdfm-{uuid.uuid4().hex}.part")
    try:
        with unfinished.open("w", encoding="utf-8", errors="replace") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        if path.exists():
            unfinished.chmod(path.stat().st_mode)
        os.replace(unfinished, path)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        unfinished.unlink(missing_ok=True)


def _cannot_write(path: Path, error: OSError) -> OSError:
    return OSError(f"cannot write {path}: {error.strerror}. Choose another place.")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait until no other process is changing this file.

    The lock is on a file beside it, since `write_whole` replaces the file itself. The system
    frees it when a process dies, so a lock file that is left behind blocks nobody.
    """
    path = path.resolve()
    lock_path = path.with_name(f".{path.name}.lock")
    while True:
        try:
            descriptor = os.open(lock_path, os.O_CREAT | os.O_RDWR, 0o666)
        except OSError as error:
            raise _cannot_write(path, error) from None
        try:
            _wait_for_lock(descriptor)
            # The last holder removes its lock file, and a lock on a removed one guards nothing.
            if _is_at(descriptor, lock_path):
                try:
                    yield
                finally:
                    with suppress(OSError):  # Windows removes no file that is open
                        lock_path.unlink()
                return
        finally:
            os.close(descriptor)


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _wait_for_lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_LOCK, 1)  # it gives up after ten seconds
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX)
