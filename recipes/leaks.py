"""How well leaks are found inside templates, and at what cost: python -m recipes.leaks [aside|published|scale N].

Of the sets that were set aside, politeness is no independent test: it showed a fault with tags such as <url>.
"""

import json
import random
import re
import resource
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from recipes.common import data_file, folder, show_table
from selectkit.columns.layout import Columns
from selectkit.dataset.copies import leaks
from selectkit.dataset.pools import Dataset, Vectors
from selectkit.files.reading import read
from selectkit.files.table import Records

Pair = tuple[str, str]
Row = dict[str, Any]
Wrap = Callable[[Pair, list[Pair]], Row]  # a question with its answer, and examples that may be shown with it

SETS = {  # the file, the columns of the question, and that of the answer
    "GSM8k": ("gsm8k/train.jsonl", ["question"], "answer"),
    "WikiSQL": ("wikisql/train.jsonl", ["question"], "sql"),
    "Banking77": ("banking77/train.csv", ["text"], "category"),
    "Alpaca, Chinese": ("sound/alpaca_zh_demo.json", ["instruction", "input"], "output"),
    "Code Alpaca": ("sound/code_alpaca_2k.json", ["instruction", "input"], "output"),
}
ASIDE = {
    "ViGGO": ("viggo/train.csv", ["ref"], "mr"),
    "Politeness": ("politeness/politeness.csv", ["text"], "human"),
    "Tweets": ("tweets/irony.jsonl", ["text"], "label"),
    "Counterfactuals, German": ("counterfactual/DE_train.tsv", ["sentence"], "is_counterfactual"),
}
MOST, TESTS, PLANTED = 4000, 300, 100


def chat(question: str, answer: str, system: str = "") -> Row:
    turns = [("system", system)] * bool(system) + [("user", question), ("assistant", answer)]
    return {"messages": [{"role": role, "content": text} for role, text in turns]}


def shown(examples: list[Pair]) -> str:
    return "".join(f"Q: {question}\nA: {answer}\n\n" for question, answer in examples)


def bare(pair: Pair, _: list[Pair]) -> Row:
    return chat(*pair)


def for_testing(pair: Pair, _: list[Pair]) -> Row:
    return chat(f"You are sitting an exam. Task: {pair[0]}\nWrite nothing but the result.", pair[1])


TEMPLATES: list[Wrap] = [
    lambda pair, _: chat(f"Deal with the following, step by step. {pair[0]}", pair[1]),
    lambda pair, _: chat(f"{pair[0]} Think first, and put your answer last.", pair[1], "You are a careful tutor."),
    lambda pair, _: chat(
        "Below is a task.\n\n### Instruction:\n" + pair[0].replace("\n", "\n\n### Input:\n", 1) + "\n\n### Response:",
        pair[1],
    ),
    lambda pair, examples: chat(f"{shown(examples)}Q: {pair[0]}\nA:", pair[1]),
    lambda pair, _: chat("USER ASKS  " + re.sub(r"[.,?!'\"，。？]", "", pair[0]).upper() + "  REPLY BRIEFLY", pair[1]),
]


def pairs_of(file: str, asked: list[str], answer: str) -> list[Pair]:
    rows = read(data_file(file)).rows()
    pairs = list({"\n".join(str(row[name]) for name in asked if row[name]): str(row[answer]) for row in rows}.items())
    random.Random(0).shuffle(pairs)
    return pairs


def scores_of(rows: list[Row], tests: list[Row]) -> np.ndarray:
    return leaks(Dataset.of(Records("rows", rows), Columns(), Vectors()), Records("tests", tests), 0.8)[1]


def measure(pairs: list[Pair]) -> dict[str, str]:
    """The share of planted rows that is found, and the number of other rows that are flagged."""
    rng = random.Random(0)
    examples, tests, others = pairs[:100], pairs[100 : 100 + TESTS], pairs[100 + TESTS : MOST]

    def plain(some: list[Pair], wrap: Wrap = bare) -> list[Row]:
        return [wrap(pair, []) for pair in some]

    def wrapped(some: list[Pair]) -> list[Row]:
        return [TEMPLATES[at % len(TEMPLATES)](pair, rng.sample(examples, 2)) for at, pair in enumerate(some)]

    planted = tests[:PLANTED]
    as_examples = [chat(*other, system=shown([pair])) for pair, other in zip(planted, examples, strict=True)]
    trials = {
        "leaks wrapped": (wrapped(planted) + plain(others), plain(tests)),
        "all rows wrapped": (wrapped(planted + others), plain(tests)),
        "tests wrapped": (plain(planted + others), wrapped(tests)),
        "both wrapped": (wrapped(planted + others), plain(tests, for_testing)),
        "as examples": (as_examples + plain(others), plain(tests)),
    }
    line = {
        "other rows": f"{len(others):,}",
        "nothing planted": str(np.count_nonzero(scores_of(plain(others), plain(tests)))),
    }
    for name, files in trials.items():
        found = scores_of(*files) > 0
        line[name] = f"{found[:PLANTED].mean():.0%}, {found[PLANTED:].sum()}"
    return line


def as_published(name: str) -> dict[str, object]:
    """The rows of a training file that its own test file flags, by their scores."""
    file, (column,), _ = SETS[name]
    rows, tests = (
        [{"text": text} for text in read(data_file(file.replace("train", split))).column(column)]
        for split in ("train", "test")
    )
    scores = scores_of(rows, tests)
    counts = {"1": scores == 1, "0.8 to 1": (scores >= 0.8) & (scores < 1), "lower": (scores > 0) & (scores < 0.8)}
    return {"set": name, "rows": len(rows), "test rows": len(tests)} | {key: own.sum() for key, own in counts.items()}


def scale(count: int) -> dict[str, object]:
    """Rows of three GSM8k sentences and a WikiSQL question, against 10,000 such; 1,000 of them leak."""
    rng, problems = random.Random(0), pairs_of(*SETS["GSM8k"])
    sentences = [sentence for question, _ in problems for sentence in question.split(". ")[:-1]]
    questions = [question for question, _ in pairs_of(*SETS["WikiSQL"])]

    def made() -> Pair:
        return ". ".join([*rng.sample(sentences, 3), rng.choice(questions)]), rng.choice(problems)[1]

    tests, step = [made() for _ in range(10_000)], count // 1000
    train, test, out = (folder("leaks") / name for name in ("train.jsonl", "test.jsonl", "findings.csv"))
    test.write_text("".join(json.dumps(chat(*pair)) + "\n" for pair in tests))
    with train.open("w") as file:
        for row in range(count):
            pair = made() if row % step else tests[row // step]
            print(json.dumps(rng.choice(TEMPLATES)(pair, problems[:1])), file=file)
    out.unlink(missing_ok=True)
    words = ["check", train, f"exclude={test}", "kinds=[leak]", f"out={out}"]
    subprocess.run([sys.executable, "-m", "selectkit", *map(str, words)], check=True)
    used, rows = resource.getrusage(resource.RUSAGE_CHILDREN), np.array(read(str(out)).column("row"), int)
    megabytes = train.stat().st_size >> 20
    train.unlink()
    return {
        "rows": count,
        "file, MB": megabytes,
        "CPU seconds": round(used.ru_utime + used.ru_stime),
        "peak, MB": used.ru_maxrss >> 10,
        "found of 1,000": (rows % step == 0).sum(),
        "others": (rows % step > 0).sum(),
    }


if __name__ == "__main__":
    part = sys.argv[1] if sys.argv[1:] else "found"
    if part == "scale":
        show_table("leaks", f"scale_{sys.argv[2]}", [scale(int(sys.argv[2]))])
    elif part == "published":
        show_table("leaks", part, [as_published(name) for name in ("GSM8k", "WikiSQL", "Banking77")])
    else:
        sets = ASIDE if part == "aside" else SETS
        show_table("leaks", part, [{"set": name} | measure(pairs_of(*source)) for name, source in sets.items()])
