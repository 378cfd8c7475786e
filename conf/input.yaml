# What the commands that start from a data file share.
defaults:
  - file
  - _self_

data: null
text: null
prompt: null
response: null
features: null
target: null
task: null
embeddings: null
device: auto
seed: 0
