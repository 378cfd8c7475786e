import itertools
from collections import Counter

import numpy as np
import pytest

import selectkit
from selectkit import Pool
from selectkit.numerics import ragged, similarity
from selectkit.numerics.matching import ngram_counts


def deviations(tokens, budget):
    counts = [Counter([*row, *itertools.pairwise(row)]) for row in tokens]
    names = list({name for count in counts for name in count})
    matrix = np.array([[count[name] for name in names] for count in counts])
    scaled = matrix / np.sqrt(matrix.mean(axis=0) + 1 / budget)
    lengths = np.array([len(row) for row in tokens]) / np.mean([len(row) for row in tokens])
    stiffness = 100 * (scaled**2).sum(axis=1).mean() / budget

    def mismatch(rows):
        deviation = (scaled[rows] - np.outer(lengths[rows], scaled.mean(axis=0))).sum(axis=0)
        return (deviation @ deviation + stiffness * (lengths[rows] - 1).sum() ** 2) / lengths[rows].sum() ** 2

    return mismatch


@pytest.mark.parametrize("ids", [[0], [0, 1, 3, 7], [0, 5, 2**31 - 1]])
def test_counts_of_some_rows_are_their_definition(ids, rng, monkeypatch):
    monkeypatch.setattr(ragged, "ROWS_AT_ONCE", 7)
    tokens, rows = [rng.choice(ids, rng.integers(6)).tolist() for _ in range(40)], rng.permutation(40)[:30]
    counts = [Counter([*zip(tokens[row]), *itertools.pairwise(tokens[row])]) for row in rows]
    names = sorted(set().union(*counts), key=lambda name: (len(name), name))
    found = ngram_counts(ragged.Ragged.of(tokens).subset(rows))
    assert found.toarray().tolist() == [[count[name] for name in names] for count in counts]


def test_token_match_is_its_definition(rng):
    tokens = [rng.integers(12, size=rng.integers(3, 15)).tolist() for _ in range(60)]
    mismatch, rows = deviations(tokens, 10), [4, 9]
    for _ in range(8):
        rows.append(min(set(range(60)) - set(rows), key=lambda row: mismatch([*rows, row])))
    chosen = selectkit.select(Pool(np.zeros((60, 1)), tokens=tokens, labeled=[4, 9]), 8)
    assert (chosen.details["strategy"], chosen.indices.tolist()) == ("token_match", rows[2:])


@pytest.mark.parametrize("partitions", [1, 3])
def test_token_match_beats_chance(partitions, rng):
    tokens = [rng.zipf(1.5, size=rng.integers(5, 30)).clip(max=50).tolist() for _ in range(900)]
    pool, mismatch = Pool(np.zeros((900, 1)), tokens=tokens), deviations(tokens, 90)
    chosen = selectkit.select(pool, 90, "token_match", partitions=partitions, seed=0)
    assert chosen.details.get("partitions", 1) == partitions
    assert pool.tokens.lengths[chosen.indices].mean() == pytest.approx(pool.tokens.lengths.mean(), rel=0.02)
    assert mismatch(chosen.indices) < 0.8 * mismatch(selectkit.select(pool, 90, "random", seed=0).indices)


@pytest.mark.parametrize("memory", [1, 1 << 25])
def test_reference_rows_take_turns(memory, rng, monkeypatch):
    monkeypatch.setattr(similarity, "WISHES_IN_MEMORY", memory)
    monkeypatch.setattr("selectkit.numerics.blocks.BLOCK_VALUES", memory)
    features, reference = rng.normal(size=(80, 4)), rng.normal(size=(3, 4)) + 2
    cosines, rows = features / np.linalg.norm(features, axis=1, keepdims=True) @ reference.T, [5]
    for turn in range(60):
        cosines[rows] = -np.inf
        rows.append(int(cosines[:, turn % 3].argmax()))
    assert selectkit.select(Pool(features, reference=reference, labeled=[5]), 60).indices.tolist() == rows[1:]
