"""The labelling page under load: `python -m recipes.page [latency] [screening] [crowd]`, on the loopback address."""

import json
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from recipes.common import show_table
from selectkit import Campaign
from selectkit.campaign.store import opened

SELECTKIT = [sys.executable, "-m", "selectkit", "campaign"]
CLASSES, KEYS, PAUSE = 20, 300, 0.15
RECORDS, WORDS, VOCABULARY = 50_000, 200, 30_000
PEOPLE, EACH, BATCHES = 20, 50, 5

# From the key's own time stamp to the first frame that has another row.
STOPWATCH = """() => {
  window.waits = [];
  const shown = () => document.querySelector("#row .about")?.textContent;
  addEventListener("keydown", ({ timeStamp }) => {
    const before = shown();
    const look = () => shown() && shown() !== before
      ? setTimeout(() => waits.push(performance.now() - timeStamp)) : requestAnimationFrame(look);
    requestAnimationFrame(look);
  }, true);
}"""


@contextmanager
def served(rows: int, *options: str, links: int = 1) -> Iterator[tuple[Campaign, list[str]]]:
    """A campaign of made-up vectors, of which 200 are labelled."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        centres = rng.normal(size=(CLASSES, 384)).astype(np.float32)
        vectors = centres[np.arange(rows) % CLASSES] + 3 * rng.standard_normal((rows, 384), np.float32)
        np.save(path := Path(folder, "vectors.npy"), vectors)
        campaign = Campaign.start(Path(folder, "c"), [f"This is row {n}." for n in range(rows)], embeddings=path)
        campaign.tell(range(200), map(truth, range(200)))
        with serving(campaign, *options) as server:
            yield campaign, [link_of(server) for _ in range(links)]


@contextmanager
def serving(campaign: Campaign, *options: str) -> Iterator[subprocess.Popen[str]]:
    command = [*SELECTKIT, "serve", str(campaign.folder), "open=false", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server
        finally:
            server.kill()


def link_of(server: subprocess.Popen[str]) -> str:
    return server.stdout.readline().split()[-1]


def truth(row: int) -> str:
    return f"class {row % CLASSES}"


def waits_at(link: str) -> dict[str, int]:
    from playwright.sync_api import expect, sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-quic"]).new_page()
        page.goto(link)
        page.evaluate(STOPWATCH)
        for at in range(KEYS):
            page.wait_for_selector("#row .about")
            page.keyboard.press("12"[at % 2])  # the same key so soon would be a double press
            time.sleep(PAUSE)
        expect(page.get_by_role("status")).to_have_text("All saved", timeout=60_000)
        waits = page.evaluate("waits")
    return {"keys": len(waits)} | {f"{q}th percentile, ms": round(np.percentile(waits, q)) for q in (50, 95, 100)}


def latency() -> None:
    with served(100_000) as (campaign, (link,)):
        waits, status = waits_at(link), campaign.status()
    line = {"rows": status.rows, "saved": status.labeled - 200, "fits": len(status.trend) - 1}
    show_table("page", "latency", [line | waits])


def screening() -> None:
    """Records of made-up words and vectors, of which 1,000 have been screened. The memory is read from Linux."""
    rng, often = np.random.default_rng(0), 1 / np.arange(1, VOCABULARY + 1)
    words = np.array([f"word{number}" for number in range(VOCABULARY)], object)
    drawn = words[rng.choice(VOCABULARY, (RECORDS, WORDS), p=often / often.sum())]
    records = [{"title": " ".join(own[:12]), "abstract": " ".join(own[12:]), "year": 2020} for own in drawn]
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "vectors.npy"), rng.standard_normal((RECORDS, 384), np.float32))
        campaign = Campaign.start(
            Path(folder, "c"), records, goal="screen", text=["title", "abstract"], embeddings=path
        )
        batch = campaign.ask(1000).ids
        campaign.tell(batch, ["irrelevant" if row % 10 else "relevant" for row in batch])
        with serving(campaign) as server:
            waits = waits_at(link_of(server))
            peak = int(Path(f"/proc/{server.pid}/status").read_text().split("VmHWM:")[1].split()[0])
        line = {"records": RECORDS, "saved": len(campaign.labels) - len(batch), "server's peak, MB": peak // 1024}
    show_table("page", "screening", [line | waits])


def crowd() -> None:
    def label(link: str) -> list[int]:
        """Every request is sent twice, as after a lost reply."""
        done, steps = list[int](), list[dict[str, object]]()
        while True:
            body = json.dumps({"tab": "t", "steps": steps, "count": 5 * (len(done) < EACH)}).encode()
            for _ in range(2):
                request = urllib.request.Request(f"{link}api/sync", body, {"Content-Type": "application/json"})
                with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as reply:
                    ids = [row["id"] for row in json.load(reply)["rows"]]
            if not ids:
                return done
            steps = [{"key": str(id), "id": id, "label": truth(id)} for id in ids]
            done += ids

    def tell(campaign: Campaign) -> list[int]:
        done = []
        for number in range(BATCHES):
            ids, path = campaign.ask(20).ids, campaign.folder / f"{number}.csv"
            path.write_text("id,label\n" + "".join(f"{id},{truth(id)}\n" for id in ids))
            subprocess.run([*SELECTKIT, "tell", str(campaign.folder), str(path)], check=True, capture_output=True)
            done += ids
        return done

    names = ",".join(f"labeller{number}" for number in range(PEOPLE))
    with (
        served(5000, f"labellers=[{names}]", links=PEOPLE) as (campaign, links),
        ThreadPoolExecutor(PEOPLE + 1) as pool,
    ):
        started = time.monotonic()
        jobs = [*(pool.submit(label, link) for link in links), pool.submit(tell, campaign)]
        given = Counter(id for job in jobs for id in job.result())
        seconds = round(time.monotonic() - started)
        with opened(campaign.folder) as store:
            stored = Counter(told.row for told in store.history() if told.row >= 200 and told.label == truth(told.row))
    line = {"given": given.total(), "lost": (given - stored).total(), "doubled": stored.total() - len(stored)}
    show_table("page", "crowd", [line | {"rows given to two people": given.total() - len(given), "seconds": seconds}])


if __name__ == "__main__":
    for part in sys.argv[1:] or ["latency", "screening", "crowd"]:
        {"latency": latency, "screening": screening, "crowd": crowd}[part]()
