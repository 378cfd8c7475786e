"""The goal of finding nearly every relevant row, and of knowing when one has."""
