"""Pools, strategies and selections, and the rules that hold between them."""
