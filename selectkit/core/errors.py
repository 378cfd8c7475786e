"""The errors that bad input raises."""

import difflib
from collections.abc import Iterable


class SelectkitError(Exception):
    """Something that the user can put right. The message names the cause and the remedy."""


class InputError(SelectkitError, ValueError):
    """A bad value, file or option."""


class PluginError(SelectkitError):
    """A strategy that does not load, or that breaks the contract."""


def listing(items: Iterable[object], most: int = 30) -> str:
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def unknown(kind: str, name: object, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that does not exist, with the nearest ones that do."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    close = [folded[match] for match in difflib.get_close_matches(str(name).casefold(), folded, n=3)]
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    choices = f" Choose from: {listing(names, 40)}." if names else " There are none."
    return InputError(f"Unknown {kind} {name!r}{where}.{hint}{choices}")
