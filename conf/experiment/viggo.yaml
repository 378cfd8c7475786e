# @package _global_
defaults:
  - paper

data: ${oc.env:SELECTKIT_DATA,data}/viggo/train.csv
test: ${oc.env:SELECTKIT_DATA,data}/viggo/test.csv
prompt: ref
response: mr
learning_rate: 4.0e-5
out: viggo
