campaign: null
