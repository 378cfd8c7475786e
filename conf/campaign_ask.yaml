defaults:
  - _self_
  - strategy: null

campaign: null
budget: 50
out: null
audit: false
batch: null
escape: true
