campaign: null
out: null
history: false
escape: true
