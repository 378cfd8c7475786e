"""The example files, as text."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from importlib import resources

from selectkit.examples.queries import Pair, train_and_test
from selectkit.examples.tickets import tickets


def contents() -> dict[str, str]:
    (train, test), messages = train_and_test(), tickets()
    return {
        "train.jsonl": _json_lines(train),
        "test.jsonl": _json_lines(test),
        "tickets.csv": _csv(["text"], ([t.text] for t in messages)),
        "guessed.csv": _csv(["text", "guess", "confidence"], ([t.text, t.guess, t.confidence] for t in messages)),
        "answers.csv": _csv(["text", "topic"], ([t.text, t.topic] for t in messages)),
        "labeller.py": (resources.files("selectkit") / "templates/examples/labeller.py.txt").read_text("utf-8"),
        "digits.csv": _digits(),
    }


def _digits() -> str:
    """Alpaydin and Kaynak's handwritten digits (1998), which come with scikit-learn."""
    from sklearn.datasets import load_digits

    digits = load_digits()
    rows = ([*map(int, pixels), digit] for pixels, digit in zip(digits.data, digits.target, strict=True))
    return _csv([*digits.feature_names, "label"], rows)


def _json_lines(rows: list[Pair]) -> str:
    return "".join(json.dumps(row) + "\n" for row in rows)


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([header, *rows])
    return text.getvalue()
