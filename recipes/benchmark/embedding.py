"""The first answer, and embedding beside sentence-transformers and beside the matrix products alone.

The matrix products are the limit. The rest is GELU, softmax, additions and layer norms, and neither other batch sizes
nor ONNX Runtime's offline transformer fusions gain anything beyond the noise.
"""

import functools
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np
from sentence_transformers import SentenceTransformer
from sklearn.linear_model import LogisticRegression

import selectkit
from recipes.benchmark.timing import line
from recipes.common import data_file, dataset, in_a_new_process, show_table, timed

MINILM, WIDTH, LAYERS = "sentence-transformers/all-MiniLM-L6-v2", 384, 6
SCRIPT = f"""import json, sys
from sentence_transformers import SentenceTransformer
SentenceTransformer("{MINILM}", device="cpu").encode([json.loads(line)["text"] for line in open(sys.argv[1])])"""


def first_answer(texts: list[str], folder: Path) -> Iterator[dict]:
    (file := folder / "texts.jsonl").write_text("".join(json.dumps({"text": text}) + "\n" for text in texts))
    theirs, _ = timed(lambda: subprocess.run([sys.executable, "-c", SCRIPT, file], check=True, capture_output=True))
    ours = in_a_new_process("select", file, "budget=10%", f"out={folder / 'chosen.jsonl'}")
    yield line(
        "`select` on 1,000 new short texts, whole process", "a script that only embeds them", ours, theirs, 3, ""
    )
    ours, theirs = (in_a_new_process(*words, repeats=3) for words in (["inspect", file], ["--help"]))
    yield line("`inspect` on that file", "`--help`", ours, theirs, 1 / 3, "")


def products(lengths: np.ndarray) -> float:
    """The seconds that the real tokens' multiplications take, at the best rate of one large product."""
    tokens, weights = np.ones((4096, WIDTH), np.float32), np.ones((WIDTH, 4 * WIDTH), np.float32)
    rate = len(tokens) * weights.size / timed(lambda: tokens @ weights, 20)[0]
    return float(LAYERS * np.sum(12 * WIDTH**2 * lengths + 2 * WIDTH * lengths**2) / rate)


def embedding(kind: str, texts: list[str], goal: float, model: SentenceTransformer) -> Iterator[dict]:
    theirs, expected = timed(lambda: model.encode(texts))
    for precision in ("float32", "int8"):
        selectkit.embed([f"Loads the model for {kind} texts."], embedder := {"precision": precision, "name": MINILM})
        ours, found = timed(job := functools.partial(selectkit.embed, texts, embedder, device="cpu"))
        name, agreement = (
            f"{len(texts):,} {kind} texts, {precision}",
            f"cosine ≥ {(found * expected).sum(axis=1).min():.4f}",
        )
        yield line(name, "SentenceTransformer.encode", ours, theirs, goal if precision == "float32" else 1, agreement)
        if precision == "float32":
            lengths = np.array(list(map(len, model.tokenizer(texts, truncation=True)["input_ids"])))
            yield line("the same", "the matrix products alone", ours, products(lengths), 0.8, "")
            yield line("the same from the cache", "SentenceTransformer.encode", timed(job, 3)[0], theirs, 50, "")


def accuracy() -> Iterator[dict]:
    train, test = (dataset(f"banking77/{split}.csv", target="category") for split in ("train", "test"))
    for precision in ("float32", "int8"):
        known, new = (
            selectkit.embed(data.dialogues.texts, {"name": MINILM, "precision": precision}) for data in (train, test)
        )
        score = LogisticRegression(C=100, max_iter=300).fit(known, train.labels[1]).score(new, test.labels[1])
        yield {"precision": precision, "accuracy on Banking77, with all labels": f"{score:.1%}"}


def main() -> None:
    short = list(dict.fromkeys(dataset("banking77/test.csv", text="text").dialogues.texts))
    rows = [json.loads(line) for line in Path(data_file("gsm8k/test.jsonl")).read_text("utf-8").splitlines()[:300]]
    long, model = [f"{row['question']}\n{row['answer']}" for row in rows], SentenceTransformer(MINILM, device="cpu")
    model.encode(short[:64])
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, SELECTKIT_CACHE=folder):
        lines = [*first_answer(short[::3][:1000], Path(folder)), *embedding("short", short, 1.7, model)]
        show_table("benchmark", "embedding", [*lines, *embedding("long", long, 1, model)])
    show_table("benchmark", "int8", list(accuracy()))
