name: tfidf
dimensions: 256
