"""`python -m recipes.benchmark [PART …]`: peers, models, files or scale. The peers need the extra [bench]."""

import importlib
import sys

for part in sys.argv[1:] or ("peers", "models", "files", "scale"):
    importlib.import_module(f"recipes.benchmark.{part}").main()
