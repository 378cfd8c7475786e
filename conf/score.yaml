defaults:
  - input
  - _self_
  - strategy: auto
  - embedder: minilm
  - model: none
  - head: linear
  - engine: local
  - experiment: null

out: null
show: 10
objective: loss
losses: null
