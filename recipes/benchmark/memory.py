"""The peak memory of commands on files of about 100 MB, and of `check` on long chats. It needs Linux."""

import csv
import json
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from recipes.common import data_file, show_table
from selectkit.files.reading import read

SIZE, SMALL = 100_000_000, 300  # bytes of CSV, and the rows of the file that shows what a command needs anyway
COMMANDS = {
    "inspect": ["inspect"],
    "select, random": ["select", "budget=200", "strategy=random", "out=out.jsonl"],
    "select": ["select", "budget=200", "out=out.jsonl"],
}
# A child's ru_maxrss starts at its parent's, so the command tells its own.
TELLING = """import atexit, runpy
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
runpy.run_module("selectkit", run_name="__main__")"""


def peak(folder: Path, *arguments: object) -> int:
    """In MB, from an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        words, variables = [sys.executable, "-c", TELLING, *map(str, arguments)], {"SELECTKIT_CACHE": cache}
        done = subprocess.run(words, cwd=folder, env=os.environ | variables, check=True, capture_output=True)
    return round(int(done.stdout.split()[-1]) * 1.024e-3)


def kinds() -> Iterator[tuple[str, list[str], list[Sequence[object]]]]:
    for kind, name, columns in (
        ("short texts", "banking77/train.csv", ["text", "category"]),
        ("long texts", "screening/ADHD.csv", ["abstract", "label_included"]),
        ("numbers", "casp/CASP.csv", ["RMSD", *(f"F{n}" for n in range(1, 10))]),
    ):
        rows = zip(*read(data_file(name)).values(columns).values(), strict=True)
        yield kind, columns, [row for row in rows if row[0]]


def enlarged(path: Path, columns: list[str], rows: list[Sequence[object]]) -> None:
    """Rows are drawn again and again, and a number at the end of the first cell makes them differ."""
    rng, count = random.Random(0), 0
    with path.open("w", newline="", encoding="utf-8") as file:
        (writer := csv.writer(file)).writerow(columns)
        while file.tell() < SIZE:
            for first, *rest in rng.choices(rows, k=1000):
                writer.writerow([f"{first}{' ' * (' ' in str(first))}{(count := count + 1) % 10_000}", *rest])


def files(folder: Path, commands: Sequence[str] = tuple(COMMANDS)) -> Iterator[dict[str, object]]:
    import pandas as pd

    for kind, columns, rows in kinds():
        enlarged(whole := folder / "large.csv", columns, rows)
        frame = pd.read_csv(whole)
        for name, some in (("large", frame), ("small", frame[:SMALL])):
            some.to_parquet(folder / f"{name}.parquet")
            some.to_json(folder / f"{name}.json", orient="records")
        frame[:SMALL].to_csv(folder / "small.csv", index=False)
        for ending in ("csv", "parquet", "json"):
            line: dict[str, object] = {"rows": kind, "file": ending}
            for name in commands:
                word, *options = COMMANDS[name]
                large, small = (peak(folder, word, f"{size}.{ending}", *options) for size in ("large", "small"))
                line[f"{name}, MB (of that, base)"] = f"{large} ({small})"
            yield line


def chats(folder: Path) -> dict[str, object]:
    rng, questions = random.Random(0), read(data_file("gsm8k/train.jsonl")).column("question")
    answers = list(filter(None, read(data_file("screening/ADHD.csv")).column("abstract")))
    with (path := folder / "chats.jsonl").open("w") as file:
        for _ in range(200):
            sides = [("user", questions), ("assistant", answers)] * 26
            turns = [{"role": role, "content": " ".join(rng.sample(texts, 3))} for role, texts in sides]
            print(json.dumps({"messages": turns}), file=file)
    return {"200 chats, MB": round(path.stat().st_size / 1e6), "check, MB": peak(folder, "check", path)}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        show_table("benchmark", "memory", list(files(Path(folder))))
        show_table("benchmark", "memory of check", [chats(Path(folder))])
