"""Sound fine-tuning files of many kinds. A third are set aside: no rule is designed or tuned on them.

Some are made from the installed Python sources and gettext catalogues, so they differ between machines. `v1_sft` is no
independent test, since most of its responses are also in `alpaca_en`.
"""

import ast
import csv
import gettext
import json
import os
import random
import sysconfig
import textwrap
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

ROWS = 1000
LOCALES, STDLIB = Path("/usr/share/locale"), Path(sysconfig.get_path("stdlib"))
Row = dict[str, Any]


def pair(prompt: str, response: str) -> Row:
    return {"prompt": prompt, "response": response}


def records(name: str) -> list[Row]:
    """The rows of a file of the data folder, as it has them."""
    path = Path(os.environ.get("SELECTKIT_DATA", "SELECTKIT_DATA"), name)
    with path.open(encoding="utf-8", newline="") as file:
        if path.suffix == ".json":
            return json.load(file)
        if path.suffix == ".jsonl":
            return list(map(json.loads, file))
        return list(csv.DictReader(file, delimiter="," if path.suffix == ".csv" else "\t"))


def spread(rows: Iterable[Row], count: int = ROWS) -> list[Row]:
    """Distinct rows from all over a source, in its order."""
    distinct = list({json.dumps(row): row for row in rows}.values())
    return distinct[:: max(1, len(distinct) // count)][:count]


def columns(name: str, prompt: str, response: str, template: str = "{}", count: int = ROWS) -> list[Row]:
    whole = (row for row in records(name) if row[prompt].strip() and row[response].strip())
    return spread((pair(template.format(row[prompt]), row[response]) for row in whole), count)


def functions(paths: Iterable[Path]) -> Iterator[tuple[str, ast.FunctionDef, str, list[str]]]:
    """The module, tree, summary and lines after the docstring of each documented function."""
    for path in sorted(paths):
        lines = (source := path.read_text(encoding="utf-8")).split("\n")
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.FunctionDef) and (docstring := ast.get_docstring(node)):
                summary = " ".join(docstring.split("\n\n")[0].split())
                yield path.stem, node, summary, lines[node.body[0].end_lineno : node.end_lineno]


def docstrings(count: int = ROWS) -> list[Row]:
    documented = functions(STDLIB.glob("*.py"))
    return spread(
        (pair(f"{module}: def {node.name}({ast.unparse(node.args)})", says) for module, node, says, _ in documented),
        count,
    )


def function_bodies() -> list[Row]:
    return spread(
        pair(f'def {node.name}({ast.unparse(node.args)}):\n    """{says}"""', textwrap.dedent("\n".join(body)))
        for _, node, says, body in functions(STDLIB.glob("*.py"))
        if 0 < len(body) <= 30
    )


def fenced_functions() -> list[Row]:
    """Those of scikit-learn, as a chat model would give them."""
    paths = Path(sysconfig.get_path("purelib"), "sklearn").rglob("*.py")
    rows = []
    for _, node, says, body in functions(path for path in paths if "tests" not in path.parts):
        if 0 < len(body) <= 30:
            code = textwrap.indent(textwrap.dedent("\n".join(body)).strip("\n"), "    ")
            answer = f"```python\ndef {node.name}({ast.unparse(node.args)}):\n{code}\n```"
            rows.append(pair(f"Write a Python function for this: {says}", answer))
    return spread(rows, 500)


def translations(locale: str, template: str) -> list[Row]:
    """The messages of the programs that are installed here, as their translators wrote them."""
    rows = []
    for path in sorted((LOCALES / locale / "LC_MESSAGES").glob("*.mo")):
        with path.open("rb") as file:
            catalogue = vars(gettext.GNUTranslations(file))["_catalog"]
        for source, target in catalogue.items():
            plain = isinstance(source, str) and "\x04" not in source  # neither a plural nor with a context
            if plain and len(source.split()) >= 4 and source != target and not path.name.startswith("iso_"):
                rows.append(pair(template.format(source), target))
    return spread(rows, 600)


def multiple_choice() -> list[Row]:
    rng, queries = random.Random(0), spread(records("banking77/test.csv"), 600)
    topics, rows = sorted({row["category"] for row in queries}), []
    for row in queries:
        offered = [row["category"], *rng.sample([topic for topic in topics if topic != row["category"]], 3)]
        rng.shuffle(offered)
        lines = [f"{letter}. {topic.replace('_', ' ')}" for letter, topic in zip("ABCD", offered, strict=True)]
        question = "\n".join([row["text"].strip(), "What does the customer ask about?", *lines])
        rows.append(pair(question, lines[offered.index(row["category"])]))
    return rows


def final_numbers() -> list[Row]:
    return spread((pair(row["question"], row["answer"].split("#### ")[1]) for row in records("gsm8k/test.jsonl")), 600)


def entailments() -> list[Row]:
    question = "Premise: {sentence_A}\nHypothesis: {sentence_B}\nEntailment, contradiction or neutral?"
    rows = records("sound/SICK_train.txt")
    return spread((pair(question.format(**row), row["entailment_judgment"].lower()) for row in rows), 600)


Source = Callable[[], list[Row]]
WORKING: dict[str, Source] = {
    "alpaca_en": partial(records, "chat/alpaca_en_demo.json"),
    "alpaca_zh": partial(records, "sound/alpaca_zh_demo.json"),
    "code_alpaca": partial(records, "sound/code_alpaca_2k.json"),
    "gsm8k": partial(records, "gsm8k/train.jsonl"),
    "wikisql": partial(columns, "wikisql/train.jsonl", "question", "sql"),
    "glaive_tools": partial(records, "chat/glaive_toolcall_en_demo.json"),
    "openai_tools": partial(records, "chat/openai_stock_toolcall_training.jsonl"),
    "docstrings": docstrings,
    "function_bodies": function_bodies,
    "titles": partial(columns, "screening/Kitchenham_2010.csv", "abstract", "title", "Give this a title.\n\n{}", 500),
    "multiple_choice": multiple_choice,
    "final_numbers": final_numbers,
    "ntrex_de": lambda: [pair(row["source"], row["target"]) for row in records("sound/ntrex_en_de.jsonl")],
    "gettext_ru": partial(translations, "ru", "Translate into Russian: {}"),
    "gettext_ja": partial(translations, "ja", "{}"),
}
SET_ASIDE: dict[str, Source] = {
    "viggo": partial(columns, "viggo/train.csv", "mr", "ref"),
    "dpo": partial(records, "chat/dpo_en_demo.json"),
    "v1_sft": partial(records, "chat/v1_sft_demo.jsonl"),
    "fenced_functions": fenced_functions,
    "abstracts": partial(
        columns, "screening/Bannach-Brown_2019.csv", "title", "abstract", "Write the abstract of: {}", 500
    ),
    "entailments": entailments,
    "gettext_ko": partial(translations, "ko", "{}\n\nSay that in Korean."),
    "gettext_el": partial(translations, "el", "{}"),
}


def built(source: Source) -> list[Row]:
    """No rows, if what they are made of is not on this machine."""
    try:
        return source()[:ROWS]
    except FileNotFoundError:
        return []
