defaults:
  - input
  - _self_
  - strategy: null
  - embedder: minilm
  - head: linear
  - trainer: default
  - engine: local
  - experiment: null

strategies: null
budget: 20
rounds: 10
seeds: 3
test: null
test_size: 0.2
out: simulation
