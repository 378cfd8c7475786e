"""A file's bytes at random access, safe from a program that saves the file meanwhile."""

import ctypes
import functools
import mmap
import os
import signal
import weakref
from pathlib import Path

from selectkit.core.ledger import ChangedError, Stamp, Stamps, note_mapped, written_to

MOST_COPIED = 64 << 20  # bytes, of all the files that are open

_copied: list[int] = []
_in_place: Stamps = {}


def mapped(path: Path) -> mmap.mmap:
    """A small file is copied into memory. A large one is mapped, and the run is refused if it is written to.

    Raises ValueError for an empty file.
    """
    with path.open("rb") as file:
        stamp = Stamp.of(file.fileno())
        if stamp and 0 < stamp.size <= MOST_COPIED - sum(_copied) and len(_copied) < 1000:
            copy = mmap.mmap(-1, stamp.size)
            _copied.append(stamp.size)
            weakref.finalize(copy, _copied.remove, stamp.size)
            if file.readinto(copy) != stamp.size or Stamp.of(file.fileno()) != stamp:
                raise ChangedError.of(path)
            return copy
        _in_place[path] = stamp
        note_mapped(path, stamp)
        _explain_bus_errors()
        return _InPlace(file.fileno(), 0, access=mmap.ACCESS_READ)


def let_go(array: object) -> None:
    """If it lies in a mapped file, what has been read of it no longer counts as this process's memory."""
    while array is not None and not isinstance(array, _InPlace):
        array = array.obj if isinstance(array, memoryview) else getattr(array, "base", None)
    if array is not None and hasattr(mmap, "MADV_DONTNEED"):
        array.madvise(mmap.MADV_DONTNEED)


class _InPlace(mmap.mmap):
    """The file itself, where a copy would lose its content with its pages."""


def release(data: mmap.mmap) -> None:
    """What was read of a mapped file leaves the memory, and is loaded again if it is needed."""
    if hasattr(mmap, "MADV_DONTNEED"):
        data.madvise(mmap.MADV_DONTNEED)


@functools.cache  # which also keeps the handler alive
def _explain_bus_errors() -> object:
    """Reading a map beyond the end of a shortened file ends the process, and no exception can be raised there.

    A handler from `signal` would never run, since the read is tried again first. Windows lets no one shorten the file.
    """
    if not hasattr(signal, "SIGBUS"):
        return None
    install = ctypes.CDLL(None).signal
    install.argtypes, install.restype = [ctypes.c_int, ctypes.c_void_p], ctypes.c_void_p
    first = iter([True])

    @ctypes.CFUNCTYPE(None, ctypes.c_int)
    def handler(number: int) -> None:
        if not (path := written_to(_in_place)):
            install(number, None)
            signal.raise_signal(number)
        elif next(first, False):  # several threads may get here
            os.write(2, os.fsencode(f"error: {ChangedError.of(path)}\n"))
            os._exit(2)

    install(signal.SIGBUS, ctypes.cast(handler, ctypes.c_void_p))
    return handler
