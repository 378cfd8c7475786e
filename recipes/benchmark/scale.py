"""Time and memory on a memory-mapped pool of 2,000,000×384, and with a budget of a tenth of a million rows.

Memory is the peak that tracemalloc sees, which leaves out the map's pages. Tracing slows code that makes many Python
objects, as `dsir` does. For n rows of d columns, a budget of k, c classes, m landmarks or clusters and P parameters,
this is what to expect. The last four lines are not meant for millions of rows.

    strategy                             time                                     memory beyond a block
    random                               n                                        n
    margin, entropy, least_confidence    nc                                       n
    egl                                  n(c + d)                                 n
    row_norm                             nd, and the sampler's                    n
    representative, the spread sampler   nd + n log n log k                       16 to 96 coordinates a row
    leverage, ridge_leverage, gradient   nd²                                      n + d²
    k_center                             ndk                                      n
    badge                                n(d + c)k                                nc
    herding                              nc + s²d, on s ≤ 8,192 rows              n + s²
    target_similarity                    nd for each of at most k references      n, and the references
    dsir                                 the pool's words, for each reference     the pool's words
    token_match                          the pool's tokens, and k × trials rows   the pool's tokens
    low_rank_sensitivity                 nd² + nb(d + b), b ≤ 2,048; m losses     n + mb
    clustering_sensitivity               ndm; m losses                            n + md
    lewis                                nd² an iteration                         n + d²
    nonlinear_norm                       n gradients a quadrature node            nP, in a file if large
    nonlinear_leverage                   the same, and nP²                        the same
    lp_sensitivity                       n optimisations over n rows              nd
"""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import selectkit
from recipes.benchmark.timing import enlarged
from recipes.common import dataset, show_table, timed
from selectkit.core.strategy import wanted_by
from selectkit.core.texts import Texts
from selectkit.numerics.ragged import Ragged

ROWS = 2_000_000
SLOW = ("lewis", "lp_sensitivity", "nonlinear_leverage", "nonlinear_norm")  # not meant for pools of this size
LARGE_BUDGET = ("representative", "ridge_leverage", "low_rank_sensitivity", "token_match")


def main() -> None:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "pool")).open("wb") as file:
            file.writelines(block.tobytes() for block in enlarged(ROWS))
        features = np.memmap(path, np.float32, "r", shape=(ROWS, 384))
        signal = features @ rng.standard_normal(384, np.float32)
        real, texts = (data := dataset("wikisql/train.jsonl")).tokens, list(data.dialogues.texts)
        tokens = Ragged.of(real[row] for row in rng.integers(len(real), size=ROWS).tolist())
        probabilities = rng.dirichlet(np.ones(10), ROWS).astype(np.float32)

        def seconds(name: str, n: int, budget: int) -> float:
            fields = {
                "targets": signal[:n] + rng.normal(size=n),
                "loss": np.exp(signal / 4).take,
                "probabilities": probabilities[:n],
                "reference": features[:20],
                "texts": Texts(lambda row: texts[row % len(texts)], np.arange(n)),
                "reference_texts": texts[:20],
                "tokens": Ragged(tokens.values, tokens.offsets[: n + 1]),
            }
            given = {field: fields[field] for field in wanted_by(selectkit.create(name)) & fields.keys()}
            return timed(lambda: selectkit.select(selectkit.Pool(features[:n], **given), budget, name, seed=0))[0]

        rows = []
        for name in (name for name in selectkit.strategies() if name not in SLOW):
            tracemalloc.start()
            tenth, whole = seconds(name, ROWS // 10, 1000), seconds(name, ROWS, 1000)
            peak = tracemalloc.get_traced_memory()[1] // 10**6
            tracemalloc.stop()
            large = seconds(name, ROWS // 2, ROWS // 20) if name in LARGE_BUDGET else None
            rows.append(
                {
                    "strategy": name,
                    "1,000 of 2M, s": whole,
                    "over 200,000 rows": whole / tenth,
                    "MB allocated": peak,
                    "100,000 of 1M, s": large,
                }
            )
            print(rows[-1], flush=True)
    show_table("benchmark", "scale", rows)
