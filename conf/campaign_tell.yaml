defaults:
  - file
  - _self_

campaign: null
data: null
target: null
