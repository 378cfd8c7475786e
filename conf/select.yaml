defaults:
  - input
  - _self_
  - strategy: auto
  - embedder: minilm
  - model: none
  - head: linear
  - engine: local
  - experiment: null

budget: null
out: null
annotate: false
objective: loss
losses: null
reference: null
dedupe: null
similarity: 0.8
exclude: null
taken: null
stratify: null
report: false
