# @package _global_
defaults:
  - paper

data: ${oc.env:SELECTKIT_DATA,data}/gsm8k/train.jsonl
test: ${oc.env:SELECTKIT_DATA,data}/gsm8k/test.jsonl
prompt: question
response: answer
learning_rate: 6.0e-6
out: gsm8k
