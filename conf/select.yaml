defaults:
  - input
  - _self_
  - strategy: auto
  - embedder: minilm
  - model: none
  - engine: local
  - experiment: null

budget: null
out: null
annotate: false
objective: loss
losses: null
