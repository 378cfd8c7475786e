name: null
out: null
