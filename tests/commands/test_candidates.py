import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import selectkit
from selectkit import Embedder, InputError, ScoringStrategy, Selection, Strategy
from selectkit.dataset import sampling

ROWS, SIZE = 600, 60
CLASSES = np.repeat([0, 1, 2], [450, 147, 3])  # sorted, with a small one last
embedded = []


@dataclass(frozen=True)
class Counted(Embedder):
    def embed(self, items):
        return [np.random.default_rng(list(item.encode())).normal(size=4) for item in items]

    def __call__(self, items):
        embedded.extend(items)
        return super().__call__(items)


@dataclass(frozen=True)
class Longest(ScoringStrategy):
    allows_sample = True

    def score(self, pool, rng):
        return 1 + np.abs(pool.features[:, 0])


@dataclass(frozen=True)
class First(Strategy):
    candidates: int = 0

    def select(self, pool, budget, rng):
        return Selection(pool.candidates[self.candidates :][:budget])


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    monkeypatch.setattr(sampling, "FEWEST", SIZE)
    monkeypatch.setattr(sampling, "FOR_EACH_PICK", 4)
    embedded.clear()


def rows():
    return [{"text": f"this is the text of row {row}", "kind": f"k{kind}"} for row, kind in enumerate(CLASSES)]


def select(data=None, budget=10, **options):
    embedded.clear()
    return selectkit.commands.select(data or rows(), budget=budget, text="text", embedder=Counted(), **options)


def test_a_sample_of_the_whole_file_is_embedded_and_said_to_be():
    result = select()
    assert len(embedded) == result.details["candidates"] == result.coverage["among"] == SIZE
    assert np.ptp([int(text.split()[-1]) for text in embedded]) > 0.8 * ROWS
    assert any("sample of 60 of the 600" in note and "fewer than about 30 rows" in note for note in result.notes)
    assert (select(budget=20).selected, len(embedded)) == (20, 80)
    assert (select(candidates="15%").selected, len(embedded)) == (10, 90)


def test_all_gives_the_strategys_own_rows_and_the_cache_changes_nothing():
    sampled, whole = select(), select(candidates="all")
    vectors = Counted()([row["text"] for row in rows()])
    assert whole.indices.tolist() == sorted(selectkit.select(vectors, 10, "herding", seed=0).indices)
    assert not whole.notes and select().indices.tolist() == sampled.indices.tolist() != whole.indices.tolist()


@pytest.mark.parametrize("options", [{"strategy": "k_center"}, {"strategy": First()}, {"drop": "outlier"}])
def test_what_needs_every_row_gets_it(options):
    assert "candidates" not in select(**options).details and len(embedded) == ROWS


def test_a_size_is_not_ignored_in_silence():
    with pytest.warns(UserWarning, match="does not hold for k_center"):
        select(strategy="k_center", candidates=50)
    for size, message in ((5, "too few"), ("some", "candidates must be"), (0, "candidates must be")):
        with pytest.raises(InputError, match=message):
            select(candidates=size)


def test_given_vectors_are_sampled_only_on_request(rng):
    vectors = rng.normal(size=(ROWS, 3))
    assert "candidates" not in select(embeddings=vectors).details
    assert select(embeddings=vectors, candidates=50).details["candidates"] == 50


def test_subset_leaves_a_strategy_its_own_candidates(caplog):
    assert selectkit.subset(rows(), 1, First(), text="text", embedder=Counted(), candidates=7) == rows()[7:8]
    _, chosen = selectkit.subset(rows(), 5, text="text", embedder=Counted(), candidates=30, return_selection=True)
    assert chosen.details["candidates"] == 30 and "sample of 30" in caplog.text


@pytest.mark.parametrize("options", [{}, {"stratify": "kind"}, {"mix": "balanced", "source": "kind"}])
def test_weights_are_unbiased_for_the_whole_pool(options):
    from selectkit.commands.select import Choosing, choose

    settings = {"data": rows()[-160:], "budget": 9, "text": "text", "embedder": Counted(), "strategy": Longest()}
    data, sums = Choosing.create(**settings).dataset(), []
    values = np.column_stack([np.eye(3)[CLASSES[-160:]], np.arange(160), data.features[:, 0] ** 2])
    for seed in range(40):
        chosen = choose(data, Choosing.create(**settings, **options, candidates=24, seed=seed)).picked.chosen
        sums.append(chosen.weights @ values[chosen.indices])
    errors = np.std(sums, axis=0) / np.sqrt(len(sums))
    assert (np.abs(np.mean(sums, axis=0) - values.sum(axis=0)) <= 3.5 * errors + 1e-9).all()


@pytest.mark.parametrize("options", [{"stratify": "kind"}, {"mix": "balanced", "source": "kind"}])
def test_strata_and_sources_keep_the_shares_that_they_have_without_a_sample(options):
    whole, sampled = (Counter(CLASSES[select(candidates=size, **options).indices]) for size in ("all", "auto"))
    assert sampled == whole and sampled[2] and len(embedded) == SIZE


def test_copies_and_leaks_are_judged_in_the_whole_file_and_nothing_else_is_embedded():
    Path("all.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows() * 2))
    options = {"dedupe": "exact", "exclude": rows()[:100], "similarity": 1, "drop": "broken"}
    first = select("all.jsonl", out="first.jsonl", report=True, **options)
    assert (first.removed["excluded"], first.removed["duplicates"], len(embedded)) == (200, 500, SIZE)
    assert "random sample of 60" in Path(first.report).read_text()
    second = select("all.jsonl", "90_tokens", taken=first.record, out="second.jsonl", **options)
    assert len(embedded) == SIZE + 10 and abs(second.details["tokens"] - 90) < 9
    assert not {*first.indices} & {*second.indices} and {*first.indices, *second.indices} <= {*range(100, ROWS)}


def test_pictures_are_sampled(draw):
    for seed in range(12):
        draw(f"photos/{seed}.png", "red", seed)

    @dataclass(frozen=True)
    class Pixels(Embedder):
        def embed(self, items):
            embedded.extend(items)
            return [np.asarray(item)[::16, ::16].ravel() for item in items]

    result = selectkit.commands.select("photos", budget=2, candidates=5, embedder=Pixels(), out="few/", report=True)
    assert (result.selected, len(embedded)) == (2, 5)


def test_a_source_whose_strategy_reads_tokens_is_neither_sampled_nor_embedded():
    asked = [{"prompt": f"Tell me about the number {row}.", "response": "", "kind": "asked"} for row in range(300)]
    told = [{"prompt": f"Count to {row}.", "response": f"one two three {row}", "kind": "told"} for row in range(50)]
    options = {"budget": 8, "source": "kind", "mix": "balanced", "prompt": "prompt", "response": "response"}
    result = selectkit.commands.select(asked + told, embedder=Counted(), out="both.jsonl", report=True, **options)
    assert result.strategy == "herding + token_match" and "word pairs" in result.coverage["measure"]
    assert len(embedded) == SIZE and all("Tell me" in text for text in embedded)
