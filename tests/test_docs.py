"""Every example in the manual runs, in the order of its page."""

import csv
import doctest
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import selectkit
from recipes import options_page
from selectkit.core import registry

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES[1:] if page.parent.name != "tutorials"]  # test_tutorials.py has the others
TOPICS = {"billing": "my invoice is wrong", "login": "my password is lost"}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def files(pairs, rng, draw):
    for seed in range(6):
        draw(f"photos/{seed % 2}/{seed}.jpg", ("red", "blue")[seed % 2], seed)
    shutil.copy(pairs, "train.jsonl")
    Path("test.jsonl").write_text(pairs.read_text().splitlines()[0])
    Path("examples.jsonl").write_text(pairs.read_text().splitlines()[1])
    tickets = [(f"{text} since day {day}", topic) for day in range(25) for topic, text in TOPICS.items()]
    Path("tickets.csv").write_text("text\n" + "".join(f"{text}\n" for text, _ in tickets))
    Path("labelled.csv").write_text("text,label\n" + "".join(f"{text},{topic}\n" for text, topic in tickets))
    Path("rated.jsonl").write_text("".join(f'{{"text": "{t}", "reward": {len(t)}}}\n' for t, _ in tickets))
    verdicts = [f"{text},{topic},0.{at % 3 + 7},{'ab'[at > 24]}\n" for at, (text, topic) in enumerate(tickets)]
    Path("verdicts.csv").write_text("text,verdict,certainty,team\n" + "".join(verdicts))
    for name, some in (("pubmed", tickets[:30]), ("scopus", tickets[25:])):
        Path(f"{name}.ris").write_text("".join(f"TY  - JOUR\nTI  - {text}\nPY  - 2020\nER  - \n\n" for text, _ in some))
    Path("rules.md").write_text("A refund is billing.")
    votes = [f"{text},{worker},{topic}\n" for text, topic in tickets for worker in ("w1", "w2")]
    Path("judgments.csv").write_text("text,worker_id,label\n" + "".join(votes))
    Path("labels.csv").write_text("id,label\n" + "".join(f"{seed},{'ab'[seed % 2]}\n" for seed in range(6)))
    Path("houses.csv").write_text("size,age,price\n" + "".join(f"{a},{b},{a - b}\n" for a, b in rng.random((60, 2))))


def fill_in(batch, classes):
    rows = list(csv.reader(Path(batch).read_text().splitlines()))
    Path(batch).write_text("id,label\n" + "".join(f"{id},{classes[int(id) % 2]}\n" for id, *_ in rows[1:]))


@pytest.mark.parametrize("page", [page for page in WITH_EXAMPLES if blocks(page, "sh")], ids=lambda page: page.name)
def test_commands(page, files, cli):
    for block in blocks(page, "sh"):
        for line, shell in re.findall(r"^(selectkit .*)$|^(mkdir (?s:.*?)^END)$", block, re.MULTILINE):
            if shell:
                subprocess.run(["sh", "-c", shell], check=True)
                continue
            words = shlex.split(line, comments=True)[1:]
            if words[:2] == ["campaign", "tell"]:
                fill_in(words[-1], ["yes", "no"] if "goal=screen" in block else list(TOPICS))
            # Their own tests have a cluster and a server.
            result = cli.raw(*words, *["--cfg"] * bool({"engine=ray", "serve"} & {*words}))
            assert result.status == 0, f"{line}\n{result.err}"


@pytest.mark.parametrize("page", [page for page in WITH_EXAMPLES if blocks(page, "python")], ids=lambda page: page.name)
def test_python(page, monkeypatch):
    monkeypatch.setattr(registry.STRATEGIES, "registered", {})
    exec("\n".join(blocks(page, "python")), {"__name__": __name__})


@pytest.mark.parametrize("name", ["select", "subset", "ActiveLearner"])
def test_docstrings(name):
    value = getattr(selectkit, name)
    (example,) = doctest.DocTestFinder(recurse=False).find(value)
    assert doctest.DocTestRunner().run(example) == (0, len(example.examples))
    assert example.examples


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_every_strategy_is_in_the_reference():
    reference = "".join(page.read_text(encoding="utf-8") for page in PAGES if page.name == "strategies.md")
    assert all(f"`{name}`" in reference for name in selectkit.strategies())


def test_the_page_of_options_is_current():
    assert options_page.PAGE.read_text(encoding="utf-8") == options_page.page(), "Run python -m recipes.options_page"
