import itertools
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import selectkit
from selectkit import Pool, numerics
from selectkit.numerics.likelihood import Ratios
from selectkit.numerics.ngrams import repeated_share
from selectkit.numerics.ragged import Ragged


def save(name, pairs):
    Path(name).write_text("".join(json.dumps({"prompt": one, "response": other}) + "\n" for one, other in pairs))
    return name


def picked(summary):
    return [json.loads(line) for line in Path(summary["out"]).read_text().splitlines()]


@pytest.fixture
def tasks(rng):
    words = ["".join(rng.choice(list("abcdefgh"), 6)) for _ in range(180)]
    sql = [(f"How many {word} are there?", f"SELECT COUNT({word}) FROM t") for word in words[:60]]
    sums = [(f"Add {7 * n} to {n + 300}.", f"The sum is {8 * n + 300}.") for n in range(60)]
    return {"sql": sql, "backwards": [pair[::-1] for pair in sql], "sums": sums}


def test_the_repeated_share_is_that_of_the_other_half(rng):
    rows = rng.integers(12, size=(40, 5)).tolist()
    order = np.random.default_rng(0).permutation(40)
    known, others = ([pair for row in half for pair in itertools.pairwise(rows[row])] for half in np.split(order, 2))
    assert repeated_share(Ragged.of(rows)) == pytest.approx(np.mean([pair in known for pair in others]))


@pytest.mark.parametrize(("vocabulary", "expected"), [(5, "token_match"), (5000, "representative")])
def test_auto_matches_tokens_only_where_they_recur(rng, vocabulary, expected):
    pool = Pool(np.zeros((200, 1)), tokens=rng.integers(vocabulary, size=(200, 20)))
    assert selectkit.select(pool, 10, seed=0).details["strategy"] == expected
    assert selectkit.select(pool, 10, seed=0, trials=8).details["strategy"] == "token_match"


@pytest.mark.parametrize(
    ("file", "strategy", "reason"),
    [("chat/alpaca_en_demo.json", "representative", "open-ended"), ("wikisql/test.jsonl", "token_match", "structured")],
)
def test_auto_says_what_it_took_and_runs_no_model(cli, data, file, strategy, reason):
    summary = cli("select", data / file, "budget=50")
    assert summary["strategy"] == strategy and "embedder" not in summary
    assert any(note.startswith(f"auto took {strategy}, since the responses are {reason}") for note in summary["notes"])


def test_rows_spread_over_tokens_keep_each_kind_at_its_share(rng):
    kinds = rng.permutation(np.arange(400) % 4)
    pool = Pool(np.zeros((400, 1)), tokens=10 * kinds[:, None] + rng.integers(3, size=(400, 30)))
    for seed in range(5):
        chosen = selectkit.select(pool, 40, "representative", over="tokens", seed=seed)
        assert np.allclose(chosen.weights, 10) and np.abs(np.bincount(kinds[chosen.indices]) - 10).max() <= 1


def test_the_likelihood_ratio_is_the_papers(rng):
    texts = [" ".join(rng.choice(["Cat", "dog", "owl", "?!"], rng.integers(1, 6))) for _ in range(30)]
    grams = [[*(words := text.lower().split()), *itertools.pairwise(words)] for text in texts]
    pool, wanted = (Counter(itertools.chain(*some)) for some in (grams, grams[:4]))
    ratio = {g: np.log(wanted[g] / wanted.total() + 1e-8) - np.log(pool[g] / pool.total() + 1e-8) for g in pool}
    found = numerics.log_likelihood_ratios(numerics.words(texts), numerics.words(texts[:4]), 10_000, 0, per_word=False)
    np.testing.assert_allclose(found.rows, [sum(map(ratio.get, row)) for row in grams], atol=1e-6)


def test_an_example_is_judged_by_the_others(rng):
    texts = [" ".join(rng.choice(list("abcdefgh"), rng.integers(1, 9))) for _ in range(30)]

    def ratios(examples):
        return numerics.log_likelihood_ratios(numerics.words(texts), numerics.words(examples), 1000, 0.5, False)

    expected = [ratios(texts[:row] + texts[row + 1 : 6]).rows[row] for row in range(6)]
    np.testing.assert_allclose(ratios(texts[:6]).examples, expected)


def test_the_floor_is_the_valley_and_there_is_none_in_a_tail(rng):
    rest, task = rng.normal(-20, 6, 5000), rng.normal(40, 10, 520)
    floor = numerics.task_floor(Ratios(np.r_[rest, task[20:]], task[:20] - 30))
    assert rest.max() < floor < np.quantile(task, 0.1)
    assert numerics.task_floor(Ratios(np.r_[rest, task[20:]], task[:20])) == np.quantile(task[:20], 0.25)
    tail = rng.normal(-10, 12, 5000)
    assert numerics.task_floor(Ratios(tail, task[:20] - 30)) > np.sort(tail)[-20]


def test_dsir_draws_from_all_of_a_task_that_stands_apart(data):
    sql, sums = (
        ["\x1e".join(json.loads(line).values()) for line in (data / name).read_text().splitlines()]
        for name in ("wikisql/test.jsonl", "gsm8k/test.jsonl")
    )
    pool = Pool(np.zeros((500 + len(sums), 1)), texts=sql[:500] + sums, reference_texts=sql[500::25])
    even, best = (
        np.array([selectkit.select(pool, 50, "dsir", seed=seed, even=even).indices for seed in range(8)])
        for even in (True, False)
    )
    assert even.max() < 500 and len(np.unique(even)) > 2 * len(np.unique(best))


def test_groups_take_turns_whatever_their_size():
    features = np.repeat(np.eye(2), 20, axis=0)
    pool = Pool(features, reference=np.eye(2)[[0] * 9 + [1]], reference_groups=[*"aaaaaaaaab"])
    assert (selectkit.select(pool, 8, seed=0).indices // 20).tolist() == [0, 1] * 4


@pytest.mark.parametrize("options", [(), ("embedder=tfidf",)])
def test_reference_files_take_turns_and_their_copies_stay_out(cli, tasks, options):
    pool = save("pool.jsonl", tasks["sql"] + tasks["sums"])
    references = {"sql.jsonl": tasks["sql"][:12], "sums.jsonl": [(one.upper(), "?") for one, _ in tasks["sums"][:1]]}
    references["sums.jsonl"] += tasks["sums"][1:3]
    summary = cli(
        "select", pool, "budget=20", f"reference=[{','.join(itertools.starmap(save, references.items()))}]", *options
    )
    assert summary["strategy"] == ("target_similarity" if options else "dsir")
    assert summary["removed"]["reference_copies"] >= 15
    rows = [tuple(row.values()) for row in picked(summary)]
    assert len({*rows} & {*tasks["sql"][12:]}) == len({*rows} & {*tasks["sums"][3:]}) == 10


def test_dsir_tells_a_task_from_its_reverse(cli, tasks):
    pool = save("pool.jsonl", tasks["sql"][10:] + tasks["backwards"][10:] + tasks["sums"])
    summary = cli("select", pool, "budget=30", f"reference={save('sql.jsonl', tasks['sql'][:10])}")
    assert all(row["response"].startswith("SELECT") for row in picked(summary))


def test_dsir_takes_copies_of_the_examples_last():
    pool = Pool(np.zeros((3, 1)), texts=["a red cat", "a red dog", "taxes"], reference_texts=["a red cat"])
    assert sorted(selectkit.select(pool, 2, seed=0).indices) == [1, 2]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"texts": ["a"]}, "needs 2"),
        ({"texts": ["a", None]}, "Row 1"),
        ({"reference_texts": "a"}, "list of texts"),
        ({"reference": np.eye(2), "reference_groups": [0]}, "each of the 2"),
    ],
)
def test_texts_and_groups_must_fit(fields, cause):
    with pytest.raises(selectkit.InputError, match=cause):
        Pool(np.eye(2), **fields)
