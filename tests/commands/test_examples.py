import csv
from pathlib import Path


def test_the_figures_that_the_tutorials_call_true(cli):
    cli("examples")
    answers, guesses = (
        list(csv.DictReader(Path(f"examples/{name}.csv").read_text().splitlines())) for name in ("answers", "guessed")
    )
    topics = [row["topic"] for row in answers]
    assert (len(topics), topics.count("safety"), topics.count("delivery")) == (600, 33, 179)
    assert sum(row["guess"] == topic for row, topic in zip(guesses, topics, strict=True)) == 510


def test_nothing_is_overwritten(cli):
    Path("train.jsonl").write_text("mine")
    assert "exists already" in cli.fails("examples", ".")
    assert "exists already" in cli.fails("examples", "train.jsonl")
