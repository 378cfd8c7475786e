"""Campaigns with many classes, rows, guesses or answers, on made-up vectors. All times are of the processor."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import median

import numpy as np

from recipes.common import show_table
from selectkit.campaign.desk import Desk
from selectkit.campaign.store import opened
from selectkit.web.routes import make_app

Line = dict[str, object]
MILLION = 1_000_000


def run(job: str, *words: object) -> Line:
    """In a process of its own."""
    process = subprocess.Popen(list(map(str, words)), stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return {"job": job, "s": used.ru_utime + used.ru_stime, "MB": used.ru_maxrss // 1024}


def campaign(job: str, *words: object) -> Line:
    return run(job, sys.executable, "-m", "selectkit", "campaign", *words)


def written(path: Path, header: str, lines: Iterable[str]) -> Path:
    with path.open("w") as file:
        file.write(f"{header}\n")
        file.writelines(f"{line}\n" for line in lines)
    return path


def clustered(path: Path, rows: int, classes: int, width: int) -> np.ndarray:
    """Saves the vectors, and returns their classes."""
    rng = np.random.default_rng(0)
    truth = rng.integers(classes, size=rows)
    np.save(path, (rng.normal(size=(classes, width))[truth] + rng.normal(size=(rows, width))).astype(np.float32))
    return truth


def many_classes(folder: Path) -> Iterator[Line]:
    for classes in (20, 1000):
        truth, name = clustered(vectors := folder / "v.npy", 10_000, classes, 128), folder / f"classes{classes}"
        pool = written(folder / "pool.csv", "text", (f"this is row number {row}" for row in range(10_000)))
        told = written(folder / "told.csv", "id,label", (f"{row},class_{truth[row]}" for row in range(5000)))
        campaign("start", "start", name, pool, f"embeddings={vectors}")
        yield campaign(f"tell 5,000 labels in {classes:,} classes", "tell", name, told)
        yield campaign("status after it", "status", name)
        yield campaign("ask after it", "ask", name, f"out={folder / f'batch{classes}.csv'}")


def many_rows(folder: Path) -> Iterator[Line]:
    name, rng = folder / "rows", np.random.default_rng(0)
    pool = written(folder / "pool.csv", "text", (f"this is row number {row}" for row in range(MILLION)))
    for width, beside in ((8, False), (384, False), (384, True)):
        if not (vectors := folder / f"{width}.npy").exists():
            with vectors.open("wb") as file:  # in blocks, since a child's peak of memory starts at its parent's
                header = {"descr": "<f4", "fortran_order": False, "shape": (MILLION, width)}
                np.lib.format.write_array_header_1_0(file, header)
                file.writelines((rng.random((10_000, width), np.float32) - 0.5).data for _ in range(MILLION // 10_000))
            yield run(f"copy a million rows of {width} columns", "cp", vectors, folder / "copy")
            (folder / "copy").unlink()
        data = [pool, f"embeddings={vectors}"] if beside else [vectors]
        yield campaign("start on them" + ", beside a CSV file" * beside, "start", name, *data)
        yield campaign("the first ask", "ask", name, f"out={folder / f'batch{width}{beside}.csv'}")
        shutil.rmtree(name)


def answer_in_the_page(job: str, name: Path, rows: range) -> Line:
    """Without the thread that fits the head."""
    client, times = make_app(Desk(name), {"": "key"}, "127.0.0.1").test_client(), []
    for row in rows:
        started, steps = time.process_time(), [{"key": f"page {row}", "id": row, "label": f"k{row % 5}"}]
        reply = client.post("/key/api/sync", json={"tab": "one", "steps": steps, "count": 10})
        times.append(time.process_time() - started)
        assert reply.json and reply.json["stored"]
    return {"job": job, "s": median(times)}


def many_answers(folder: Path) -> Iterator[Line]:
    clustered(vectors := folder / "v.npy", 10_000, 5, 8)
    campaign("start", "start", name := folder / "answers", vectors)
    with opened(name) as store, store.transaction():
        for row in range(5000):
            store.add_answers({row: f"k{row % 5}"}, "the page", request=f" {row}")
    yield answer_in_the_page("an answer in the page, after 5,000", name, range(5000, 5020))


def many_guesses(folder: Path) -> Iterator[Line]:
    truth, name = clustered(vectors := folder / "v.npy", 100_000, 5, 64), folder / "guesses"
    guesses = np.where(np.random.default_rng(1).random(len(truth)) < 0.9, truth, np.roll(truth, 1))
    pool = written(folder / "pool.csv", "text,model", (f"this is row {row},k{one}" for row, one in enumerate(guesses)))
    yield campaign("start with 100,000 guesses", "start", name, pool, f"embeddings={vectors}", "guess=model")
    told = written(folder / "told.csv", "id,label", (f"{row},k{truth[row]}" for row in range(50)))
    yield campaign("tell 50 labels", "tell", name, told)
    yield campaign("status after it", "status", name)
    yield answer_in_the_page("an answer in the page", name, range(50, 70))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for part in (many_classes, many_rows, many_guesses, many_answers):
            show_table("benchmark", part.__name__, list(part(Path(folder))))
