"""Experiments and benchmarks. Each starts with `python -m recipes.NAME`, and writes to runs/NAME/."""
