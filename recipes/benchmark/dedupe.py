"""Removing near copies from a million chat rows and selecting a tenth, beside an earlier commit and semhash.

`python -m recipes.benchmark.dedupe [now] [before] [semhash] [--rows N]`

Plain `messages` rows take a shorter way through the reader, and a tokenizer like GPT-2's encodes each word once. Rows
with tools, and other tokenizers, are slower.
"""

import argparse
import importlib.util
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from recipes.common import data_file, show_table
from selectkit.files.reading import read
from selectkit.models.language.tokens import DEFAULT_TOKENIZER, response_tokens

BEFORE = "df9a1e3"
RUNS, ROWS = ("now", "before", "semhash"), 1_000_000
COPIES = 0.1  # half of them exact
SYSTEM = {"role": "system", "content": "You are a helpful assistant."}
ASKED = {"gsm8k/train.jsonl": "question", "wikisql/train.jsonl": "question", "banking77/train.csv": "text"}
ANSWERED = {"gsm8k/train.jsonl": "answer", "viggo/train.csv": "ref", "goemotions/train.tsv": "", "sst2/train.tsv": ""}
STATIC_MODEL, OTHER_MODEL, OTHER_ROWS = "minishlab/potion-base-8M", "sentence-transformers/all-MiniLM-L6-v2", 3000
SEMHASH = """
import itertools, json, sys
from semhash import SemHash
path, rows, name = sys.argv[1:]
if name.startswith("minishlab/"):
    from model2vec import StaticModel
    model = StaticModel.from_pretrained(name, force_download=False)
else:
    from sentence_transformers import SentenceTransformer
    model = SentenceTransformer(name)
with open(path, encoding="utf-8") as file:
    chats = [json.loads(line)["messages"] for line in itertools.islice(file, int(rows))]
texts = ["\\n".join(turn["content"] for turn in chat if turn["role"] != "system") for chat in chats]
kept = SemHash.from_records(texts, model=model).self_deduplicate().selected
print(json.dumps({"removed": {"duplicates": len(texts) - len(kept)}}))
"""


def sentences(columns: dict[str, str]) -> list[str]:
    """Of a column of each file: the first, unless it is named."""
    tables = ((read(data_file(name)), column) for name, column in columns.items())
    texts = (text for table, column in tables for text in table.column(column or table.columns[0]))
    return sorted({part for text in texts for part in re.split(r"(?<=[.?!]) +|\n", text) if len(part) > 20})


def chats(count: int) -> Iterator[list[dict[str, str]]]:
    """Real sentences in random combinations. A near copy has a slip of the keyboard in its last answer."""
    asked, answered, rng = sentences(ASKED), sentences(ANSWERED), random.Random(0)

    def original(seed: int) -> list[dict[str, str]]:
        own = random.Random(seed)
        messages = [SYSTEM] * (own.random() < 0.3)
        for _ in range(1 + (own.random() < 0.2)):
            for role, source, most in (("user", asked, 3), ("assistant", answered, 5)):
                messages.append({"role": role, "content": " ".join(own.choices(source, k=own.randint(1, most)))})
        return messages

    originals = 0
    for _ in range(count):
        if not originals or (draw := rng.random()) >= COPIES:
            yield original(originals)
            originals += 1
            continue
        *earlier, last = original(rng.randrange(originals))
        if draw < COPIES / 2:
            last["content"] = re.sub(r"([a-z]{4})[a-z]", r"\1", last["content"], count=1)
        yield [*earlier, last]


def measured(arguments: Sequence[object], folder: Path) -> dict[str, Any]:
    """Of Python in a new process, which imports from `folder` first and prints a summary."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], cwd=folder, stdout=subprocess.PIPE) as process:
        summary = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"The run failed with status {os.waitstatus_to_exitcode(status)}.")
    return {
        "seconds": time.perf_counter() - started,
        "CPU seconds": usage.ru_utime + usage.ru_stime,
        "peak MB": usage.ru_maxrss // (10**6 if sys.platform == "darwin" else 1000),
        "removed": sum(json.loads(summary)["removed"].values()),
    }


def selecting(path: Path, code: Path) -> dict[str, Any]:
    options = ("dedupe=near", "strategy=token_match", "budget=10%", "seed=0", f"out={code / 'out.jsonl'}", "--json")
    return measured(["-m", "selectkit", "select", path, *options], code)


def unpacked(commit: str, folder: Path) -> Path:
    """Laid out as when it is installed, so that its own configuration and plugins are imported too."""
    archive = subprocess.run(["git", "archive", commit], cwd=Path(__file__).parents[2], check=True, capture_output=True)
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    (folder / "conf").rename(folder / "selectkit/conf")
    (folder / "plugins/selectkit_plugins").rename(folder / "selectkit_plugins")
    return folder


def semhash(path: Path, rows: int) -> dict[str, Any]:
    if not importlib.util.find_spec("semhash"):
        return {"run": "semhash: not installed"}
    from huggingface_hub import snapshot_download

    try:
        snapshot_download(model := STATIC_MODEL, ignore_patterns="*.onnx")
    except OSError:
        model, rows = OTHER_MODEL, min(rows, OTHER_ROWS)
    run = f"semhash, removing only, with {model}" + f", since {STATIC_MODEL} did not load" * (model != STATIC_MODEL)
    return {"run": run, "rows": rows, **measured(["-c", SEMHASH, path, rows, model], path.parent)}


def main(runs: Sequence[str] = RUNS, rows: int = ROWS) -> None:
    response_tokens([], DEFAULT_TOKENIZER)  # no run shall pay for the download
    table: dict[str, dict[str, Any]] = {}
    with tempfile.TemporaryDirectory() as name:
        with (path := Path(name, "chats.jsonl")).open("w", encoding="utf-8") as file:
            file.writelines(json.dumps({"messages": messages}) + "\n" for messages in chats(rows))
        print(f"{rows:,} rows, {path.stat().st_size / 1e6:,.0f} MB", flush=True)
        if "now" in runs:
            table["now"] = {"run": "selectkit", "rows": rows, **selecting(path, path.parent)}
        if "before" in runs:
            code = unpacked(BEFORE, Path(name, BEFORE))
            table["before"] = {"run": f"selectkit at {BEFORE}", "rows": rows, **selecting(path, code)}
        if "semhash" in runs:
            table["semhash"] = semhash(path, rows)
    if "now" in table and "before" in table:
        table["now"] |= {"speed-up": table["before"]["seconds"] / table["now"]["seconds"], "goal": "2, in 2,000 MB"}
    show_table("benchmark", "-".join(["dedupe", *(table if len(table) < len(RUNS) else ())]), list(table.values()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", help=f"any of {', '.join(RUNS)}; by default all")
    parser.add_argument("--rows", type=int, default=ROWS)
    given = parser.parse_args()
    if unknown := set(given.runs) - set(RUNS):
        parser.error(f"there is no run called {min(unknown)}")
    main(given.runs or RUNS, given.rows)
