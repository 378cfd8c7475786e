defaults:
  - input
  - _self_
  - strategy: auto
  - embedder: minilm
  - head: linear
  - trainer: default
  - engine: local
  - experiment: null

campaign: null
classes: null
skip_label: skip
