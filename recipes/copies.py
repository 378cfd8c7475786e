"""Duplicates: how many planted copies are found, and how many rows of another meaning are taken for copies.

With the argument `aside`, on the sets that the rules were not built on.

A typo in a word's first letter makes another word. The long rows that the rules were built on are nearly all GSM8K's,
where a changed question keeps its long answer.
"""

import random
import re
import sys
from collections import Counter
from collections.abc import Callable

from recipes.common import data_file, folder, show_table
from selectkit import commands
from selectkit.files.reading import read

ROWS, LONG = 400, 150
Sets = dict[str, tuple[list[str], str]]  # the columns of text, of which the first is changed, and a negation
WORKING: Sets = {
    "sound/SICK_train.txt": (["sentence_A", "sentence_B"], "not"),
    "banking77/train.csv": (["text"], "not"),
    "wikisql/train.jsonl": (["question", "sql"], "not"),
    "gsm8k/train.jsonl": (["question", "answer"], "not"),
}
ASIDE: Sets = {
    "viggo/train.csv": (["ref", "mr"], "not"),
    "politeness/politeness.csv": (["text"], "not"),
    "tweets/irony.jsonl": (["text"], "not"),
    "counterfactual/DE_train.tsv": (["sentence"], "nicht"),
}


def changes(negation: str, rng: random.Random) -> dict[str, Callable[[str], str]]:
    def at(pattern: str, change: Callable[[re.Match[str]], str]) -> Callable[[str], str]:
        def changed(text: str) -> str:
            if not (matches := list(re.finditer(pattern, text))):
                return text
            match = rng.choice(matches)
            return text[: match.start()] + change(match) + text[match.end() :]

        return changed

    def mistyped(match: re.Match[str]) -> str:
        word, place = match[0], rng.randrange(len(match[0]) - 1)
        keys = rng.choice([word[place + 1], word[place + 1] + word[place], rng.choice("aeinrst") + word[place + 1]])
        return word[:place] + keys + word[place + 2 :]

    return {
        "case": str.upper,
        "spacing and punctuation": lambda text: re.sub(r"[,.?!](\s|$)", " ", text).replace(" ", "  "),
        "typo": at(r"[a-z]{5,}", mistyped),
        "negation": at(r"\b \b", lambda _: f" {negation} "),
        "number": at(r"\d+", lambda match: str(int(match[0]) + 1)),
        "order": at(r"\b(\w+) (\w+) (?!\1\b)(\w+)\b", lambda match: f"{match[3]} {match[2]} {match[1]}"),
    }


def planted(sets: Sets) -> list[dict[str, object]]:
    rng, counts = random.Random(0), dict[tuple[str, str], Counter[str]]()
    for name, (columns, negation) in sets.items():
        rows = [{column: str(row[column]) for column in columns} for row in read(data_file(name)).rows()]
        rows, first = rng.sample(rows, ROWS), columns[0]
        for kind, change in changes(negation, rng).items():
            copies = [row | {first: text} for row in rows if (text := change(row[first])) != row[first]]
            found = commands.check(rows + copies, kinds=["duplicate"]).found or []
            scores = {line["row"]: line["score"] for line in found}
            for place, row in enumerate(copies, len(rows)):
                length, score = sum(map(len, row.values())), scores.get(place, 0)
                size = "short" if length < LONG else "middling" if length < 2 * LONG else "long"
                counts.setdefault((kind, size), Counter()).update(rows=1, found=int(score > 0), sure=int(score >= 0.8))
    return [
        {"change": kind, "row": size, "planted": own["rows"]}
        | {"found": f"{own['found'] / own['rows']:.1%}", "from 0.8 up": f"{own['sure'] / own['rows']:.1%}"}
        for (kind, size), own in sorted(counts.items())
    ]


def untouched(sets: Sets) -> list[dict[str, object]]:
    """The findings stay in the recipe's folder, to be read."""
    lines: list[dict[str, object]] = []
    for name in sets:
        out = folder("copies") / f"{name.replace('/', '-')}.findings.csv"
        checked = commands.check(data_file(name), kinds=["duplicate"], out=str(out))
        lines.append({"file": name, "rows": checked.rows, "duplicates": checked.flagged, "from 0.8 up": checked.sure})
    return lines


if __name__ == "__main__":
    part = "aside" if "aside" in sys.argv[1:] else "working"
    chosen = ASIDE if part == "aside" else WORKING
    show_table("copies", f"{part}-planted", planted(chosen))
    show_table("copies", f"{part}-untouched", untouched(chosen))
