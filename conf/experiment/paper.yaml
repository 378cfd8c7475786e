# @package _global_
# What the fine-tuning experiments of "Data selection and active learning via low-rank approximation" (4.2) share.
defaults:
  - override /model: llama3_8b
  - override /embedder: bert
  - override /trainer: fsdp

strategies: [random, clustering_sensitivity, low_rank_sensitivity]
strategy:
  landmarks: 20%
  clusters: 20%
budget: [25%, 12.5%, 6.25%]
epochs: 1
checkpointing: true
generate: true
