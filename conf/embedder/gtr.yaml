name: sentence-transformers/gtr-t5-base
