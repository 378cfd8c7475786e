# @package _global_
defaults:
  - paper

data: ${oc.env:SELECTKIT_DATA,data}/wikisql/train.jsonl
test: ${oc.env:SELECTKIT_DATA,data}/wikisql/test.jsonl
prompt: question
response: sql
learning_rate: 3.0e-5
out: sql
