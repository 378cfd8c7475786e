"""`python -m recipes.benchmark [PART …]`: peers, embedding, models, files, candidates, memory, first_batch, photos,
large_campaigns, scale or dedupe.

The peers need the extra [bench].
"""

import importlib
import sys

for part in sys.argv[1:] or (
    "peers",
    "embedding",
    "models",
    "files",
    "scale",
    "dedupe",
    "photos",
    "candidates",
    "memory",
    "first_batch",
    "large_campaigns",
):
    importlib.import_module(f"recipes.benchmark.{part}").main()
