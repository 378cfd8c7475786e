"""Write docs/reference/options.md from the fields of the commands' options."""

import re
from collections import Counter
from pathlib import Path

from selectkit.cli import usage

PAGE = Path(__file__).parents[1] / "docs/reference/options.md"
SHARED_FROM = 3  # commands
ALWAYS_OWN = ("data", "out")  # since they differ from command to command
OPENING = """\
# Options

<!-- Written by `python -m recipes.options_page`. Change an option's help in the code, and run that. -->

A command takes its paths first, and then options as `key=value`. The tables show each option with its default.
`selectkit COMMAND --help` prints the same, and in Python they are the keywords of `selectkit.commands`.

Write a list as `[a,b]`. Put quotes around an option with spaces, and in zsh around one with brackets. A dot reaches
into a choice, as in `strategy=herding strategy.width=0.5`.
"""

Row = tuple[str, str]  # an option with its default, and its help


def subjects_by_row(name: str) -> dict[Row, str]:
    options = {} if name in usage.LISTINGS else usage.shown_options(name)
    options.pop("campaign", None)  # the usage line has it
    first = [key for key in [*usage.paths_of(name), *usage.FIRST.get(name, "").split()] if key in options]
    keys = [*first, *sorted(options)]
    return {usage.described(key, options[key]): usage.subject_of(usage.options_of(name), key) for key in keys}


def key_of(row: Row) -> str:
    return row[0].partition("=")[0]


def table(rows: list[Row]) -> str:
    lines = [f"`{setting}` | {text}" for setting, text in rows]
    return "\n".join(["option | meaning", "---|---", *lines]) if rows else ""


def share(subject: str, group: list[Row], taken: dict[Row, str]) -> str:
    """Which of a shared group's options a command takes, in the fewest words."""
    has, lacks = ([f"`{key_of(row)}`" for row in group if (row in taken) is wanted] for wanted in (True, False))
    if len(has) <= len(lacks) + 3:
        return ", ".join(has)
    link = f"[{subject.partition(',')[0]}](#{re.sub(r'[^a-z ]', '', subject).replace(' ', '-')})"
    return link + f" except {', '.join(lacks)}" * bool(lacks)


def page() -> str:
    commands = {name: subjects_by_row(name) for name in usage.PURPOSES}
    uses = Counter(row for rows in commands.values() for row in rows)
    subjects = {row: subject for rows in commands.values() for row, subject in rows.items()}
    commonest = {key_of(row): row for row in sorted(uses, key=uses.__getitem__)}
    shared = [row for key, row in sorted(commonest.items()) if uses[row] >= SHARED_FROM and key not in ALWAYS_OWN]
    groups = {title: rows for title in usage.SUBJECTS if (rows := [r for r in shared if subjects[r] == title])}
    parts = [OPENING, f"```text\n{usage.FLAGS}```", "## Commands"]
    for name, rows in commands.items():
        also = "; ".join(filter(None, (share(subject, group, rows) for subject, group in groups.items())))
        parts += [
            f"### {' '.join([name, *map(str.upper, usage.paths_of(name))])}",
            usage.PURPOSES[name] + f" Shared options: {also}." * bool(also),
            table([row for row in rows if row not in shared]),
        ]
    parts.append("## Shared options")
    for subject, group in groups.items():
        parts += [f"### {subject.capitalize()}", table(group)]
    return "\n\n".join(part.strip() for part in parts if part) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
