from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from selectkit.numerics import relevance, svm
from selectkit.numerics.relevance import Directions, Examples, Machine, likeliest
from selectkit.numerics.terms import Counts, Terms, words_of


def slow_svm(kernel, signs, costs):
    """By coordinate descent on the dual."""
    a = np.zeros(len(signs))
    for _ in range(300):
        for i in range(len(a)):
            miss = signs[i] - kernel[i] @ a - a[i] / (2 * costs[i])
            a[i] = signs[i] * max(0, signs[i] * (a[i] + miss / (kernel[i, i] + 1 / (2 * costs[i]))))
    return a


@pytest.fixture
def texts(rng):
    words = [f"w{n}" for n in range(25)]
    return [f"{' '.join(rng.choice(words, 3))}\n{' '.join(rng.choice(words, 40))}" for _ in range(30)]


@pytest.mark.parametrize("cost", [0.05, 3])
def test_the_svm_has_the_least_loss(rng, cost):
    points, signs = rng.normal(size=(40, 30)) / 5, np.where(np.arange(40) < 8, 1.0, -1)
    points[:, 0] += signs * rng.uniform(0, 3, 40)
    kernel, costs = points @ points.T + 1, cost * rng.uniform(0.5, 2, 40)
    expected = slow_svm(kernel, signs, costs)
    assert 0 < np.count_nonzero(expected) < 40
    assert svm.fit(kernel.__matmul__, signs, costs, 1e-8) == pytest.approx(expected, abs=1e-4)


def test_terms_are_the_tf_idf_of_the_whole_and_of_the_heading(texts):
    def cosines(parts, lone):
        counts = [Counter([*words, *pairwise(words)]) for words in map(str.split, parts)]
        rows = Counter(term for one in counts for term in one)
        idf = {term: (1 + np.log(31 / (1 + n))) * (lone if n == 1 else 1) for term, n in rows.items()}
        vectors = np.array([[(1 + np.log(one[t])) * idf[t] if t in one else 0 for t in idf] for one in counts])
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        return vectors @ vectors.T

    terms = Terms.of(Counts.joined([Counts.of(texts[:7]), Counts.of(texts[7:])]))
    lone, headings = 30 / terms.per_text, [text.split("\n")[0] for text in texts]
    expected = 0.75 * cosines(texts, lone) + 0.25 * cosines(headings, lone)
    assert (terms.rows @ terms.rows.T).toarray() == pytest.approx(expected, abs=1e-5)


def test_the_machine_is_the_svm_on_terms_and_centred_cosines(texts, rng):
    terms, features, signs = Terms.of(Counts.of(texts)), rng.normal(3, size=(30, 4)), np.repeat([1.0, -1], [4, 16])
    centred = features - features.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True)
    kernel = (terms.rows @ terms.rows.T).toarray() + relevance.VECTOR_TERMS / terms.per_text * centred @ centred.T
    costs = 0.11 * 20 * np.where(signs > 0, 9.8 / 4, 1 / 16) / 10.8
    expected = kernel[:, :20] @ slow_svm(kernel[:20, :20] + 1, signs, costs)
    examples = Examples(np.arange(4), np.arange(4, 20))
    assert Machine.fitted(terms, Directions.of(features), examples).scores() == pytest.approx(expected, abs=0.01)


def test_a_term_that_every_row_has_tells_nothing():
    terms = Terms.of(Counts.of(["common rare", *["common"] * 8]))
    shares = terms.shares_in("common rare", np.ones(terms.rows.shape[1]))
    idf = 1 + np.log(10 / 2)
    rare = (0.75**0.5 + 0.25**0.5) * idf / np.sqrt(1 + 2 * idf**2) * 8 / 10
    assert shares == pytest.approx({"common": 0, "rare": rare, "common rare": rare})


def test_words_in_any_script():
    assert words_of("Größe, हिन्दी (भाषा)! 癌症x $5 🙂") == ["grösse", "हिन्दी", "भाषा", "癌", "症", "x", "$", "5", "🙂"]


def test_guesses_lead_until_labels_speak_against_them():
    terms, free = Terms.of(Counts.of([f"{('red', 'blue')[n % 2]} item{n}" for n in range(80)])), np.arange(60, 80)
    guesses, none, known = np.where(np.arange(80) % 4 < 2, 1, -1), np.zeros(0, int), np.arange(60)
    assert all(guesses[likeliest(terms, None, Examples(none, none, guesses=guesses), free)[:10]] == 1)
    assert all(likeliest(terms, None, Examples(known[::2], known[1::2], guesses=guesses), free)[:10] % 2 == 0)


def test_short_texts_follow_a_description_by_its_vector_until_many_are_labelled():
    rows = np.arange(300)
    terms, directions = Terms.of(Counts.of(np.where(rows % 2, "odd", "even"))), Directions.of(np.eye(3)[rows % 3])

    def first(wanted, others):
        return likeliest(terms, directions, Examples(wanted, others, "odd", np.eye(3)[0]), rows[240:])

    assert all(first(rows[:0], rows[:0])[:20] % 3 == 0)
    assert all(first(rows[1:240:6], np.delete(rows[:240], np.s_[1::6]))[:10] % 6 == 1)
