defaults:
  - input
  - _self_
  - strategy: null
  - embedder: minilm
  - model: none
  - trainer: language_model
  - engine: local
  - experiment: null

strategies: null
budget: null
seeds: 3
test: null
test_size: 0.1
test_rows: null
reference: null
objective: loss
losses: null
epochs: 2
batch_size: 8
learning_rate: null
lora: null
weighted: false
vocabulary: full
generate: false
save: false
out: finetuning
