campaign: null
out: null
escape: true
