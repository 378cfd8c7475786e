defaults:
  - file
  - _self_
  - engine: local

campaign: null
data: null
target: null
embeddings: null
device: auto
