"""Values as people read them."""

import re

CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


class Lines(list[str]):
    """A fact that the terminal shows line by line, as it stands."""


def shortened(text: str, length: int) -> str:
    """Both ends are kept, since either may be what is wrong with it."""
    return text if len(text) <= length + 5 else f"{text[: length // 2]} […] {text[-(length // 2) :]}"


def plain(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{plain(name)} {plain(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(plain, value))
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "–"}[value]
    if isinstance(value, int) or (isinstance(value, float) and 1000 <= abs(value) < 1e12):
        return f"{value:,.0f}"
    return f"{value:.4g}" if isinstance(value, float) else CONTROL.sub(" ", str(value))
