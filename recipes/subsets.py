"""Fine-tune distilgpt2 on 319 rows chosen by each strategy, with four paired seeds.

Name tasks to run only those, and add options of `selectkit finetune` to change the conditions. Each result is kept
as it arrives, so an interrupted recipe goes on where it was.
"""

import sys

import numpy as np

from recipes.common import command, data_file, folder, in_a_new_process, show_table

ROWS, WIKISQL_POOL = 319, 5100
SHORT = ("epochs=1", "batch_size=4")  # half the default training
FOUR = "[random,auto,low_rank_sensitivity,clustering_sensitivity]"
CONDITIONS = ("model=distilgpt2", f"budget={ROWS}", "seeds=4", "vocabulary=data", "test_rows=300")


def wikisql() -> str:
    """A pool as large as ViGGO's, so that 319 rows are a sixteenth of both."""
    with open(data_file("wikisql/train.jsonl"), "rb") as file:
        lines = file.readlines()
    pool = folder("subsets") / "wikisql.jsonl"
    pool.write_bytes(b"".join(np.random.default_rng(0).permutation(np.array(lines, object))[:WIKISQL_POOL]))
    return str(pool)


def main(wanted: list[str]) -> None:
    sql = (wikisql(), f"test={data_file('wikisql/test.jsonl')}")
    viggo = (data_file("viggo/train.csv"), f"test={data_file('viggo/test.csv')}")
    gsm8k = (data_file("gsm8k/train.jsonl"), f"test={data_file('gsm8k/test.jsonl')}", "test_rows=150")
    tasks = {
        "WikiSQL": sql,
        "ViGGO": (*viggo, "prompt=ref", "response=mr"),
        "WikiSQL-short": (*sql, *SHORT),
        "ViGGO-short": (*viggo, "prompt=ref", "response=mr", *SHORT, f"strategies={FOUR}"),
        "ViGGO-open": (*viggo, "prompt=mr", "response=ref", *SHORT),
        "GSM8k": (*gsm8k, *SHORT),
    }
    options, rows, times = [word for word in wanted if "=" in word], [], []
    for name in [word for word in wanted if word not in options] or tasks:
        summary = command(
            "finetune", tasks[name][0], *CONDITIONS, *tasks[name][1:], f"out={folder('subsets') / name}", *options
        )
        rows += [{"task": name, **line} for line in summary["strategies"]]
        # The whole command, from the start of Python, against training on all rows at the measured rate.
        columns = [word for word in tasks[name] if word.startswith(("prompt=", "response="))]
        selecting = in_a_new_process(
            "select", tasks[name][0], *columns, f"budget={ROWS}", f"out={folder('subsets') / 'chosen.jsonl'}"
        )
        training = summary["strategies"][0]["train_seconds"] * summary["rows"] / ROWS
        times.append(
            {
                "task": name,
                "select, s": selecting,
                "training on all, s": round(training),
                "%": 100 * selecting / training,
            }
        )
    show_table("subsets", "time_of_auto", times)
    show_table("subsets", "test_loss", rows)


if __name__ == "__main__":
    main(sys.argv[1:])
