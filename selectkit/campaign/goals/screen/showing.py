"""A screening as lines for the terminal."""

import numpy as np

from selectkit.core.result import Facts
from selectkit.core.wording import Lines
from selectkit.files.table import Row

WIDTH, HEIGHT = 50, 6
BLOCKS = " ▁▂▃▄▅▆▇█"
HIDDEN = ("screening", "view", "model_labelled", "skipped", "ties", "disputed", "notes")


def shown(status: Facts, screening: Row) -> Facts:
    """In the place of what a status says about the head, and before its notes."""
    kept = {name: value for name, value in status.items() if name not in HIDDEN}
    evidence = f"{screening['evidence']:,} rows that came in the ranking's order"
    if otherwise := screening["found_otherwise"]:
        evidence += f"; {otherwise:,} of the finds were given or searched for, and are no evidence"
    missed = f"at most {screening['missed_at_most']:,}, among the {screening['unread']:,} unread"
    lines = {
        "found": _plot(screening) if screening["found"] else None,
        "missed": missed if screening["found"] and screening["unread"] else None,
        "evidence": evidence,
    }
    return (
        kept | lines | {name: screening[name] for name in ("rule", "assumes", "limit")} | {"notes": status.get("notes")}
    )


def _plot(screening: Row) -> Lines:
    """Found against read."""
    (reads, finds), read, found = np.array(screening["curve"]).T, screening["screened"], screening["found"]
    heights = finds[np.searchsorted(reads, np.linspace(0, read, WIDTH + 1)[1:], side="right") - 1]
    eighths, margin = heights * 8 * HEIGHT // found, len(f"{found:,}")
    marks = {HEIGHT - 1: f"{found:,}", 0: "0"}
    rows = (
        f"{marks.get(level, ''):>{margin}} │" + "".join(BLOCKS[one] for one in np.clip(eighths - 8 * level, 0, 8))
        for level in reversed(range(HEIGHT))
    )
    end = f"{read:,} read" + f", the last {screening['since_last_found']:,} in vain" * bool(
        screening["since_last_found"]
    )
    return Lines([*rows, f"{'':{margin}}  0{end:>{WIDTH - 1}}"])
