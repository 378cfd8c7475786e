"""How well 319 weighted rows of ViGGO estimate the sum of distilgpt2's losses over all 5,103."""

import numpy as np

import selectkit
from recipes.common import show_table, viggo_with_losses

BUDGET, SEEDS, DRAWS = 319, 10, 30


def main() -> None:
    embeddings, losses = viggo_with_losses()
    rows = []
    for name in ("random", "representative", "clustering_sensitivity", "low_rank_sensitivity"):
        strategy, errors = selectkit.create(name), []
        for seed in range(SEEDS):
            pool, rng = selectkit.Pool(embeddings, loss=losses.take), np.random.default_rng(seed)
            first = selectkit.select(pool, BUDGET, strategy, seed=rng)
            # Fitting the landmarks is the slow part, so each fit serves several draws.
            for _ in range(DRAWS):
                if isinstance(strategy, selectkit.ScoringStrategy):
                    chosen = strategy.sample(pool, BUDGET, first.scores, rng)
                else:
                    chosen = strategy.select(pool, BUDGET, rng)
                errors.append(abs(chosen.weights @ losses[chosen.indices] / losses.sum() - 1))
        error = float(np.mean(errors))
        rows.append(
            {"strategy": name, "losses computed": first.details["loss_evaluations"], "mean error, %": 100 * error}
        )
    for row in rows:
        row["of random's"] = row["mean error, %"] / rows[0]["mean error, %"]
    show_table("loss_sum", "error", rows)


if __name__ == "__main__":
    main()
