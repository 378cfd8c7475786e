"""Experiments and benchmarks. Each starts with `python -m recipes.NAME`, and writes to runs/NAME/.

docs/results/subsets.md says where the data comes from. These files are converted from their repositories' own:

- wikisql: 30,000 training and 1,000 test lines of `question` and `sql`, with the variables filled in
- tweets and subjectivity: lines of `text` and `label`
- nlupp: lines of `text` and `intents`
- politeness: `text`, people's label `human`, and the model's `gpt4o` with `gpt4o_confidence`
- clothing: 3,781 photos as SPLIT/CLASS/NAME.jpg, shrunk to 192 pixels
- sound/ntrex_en_de.jsonl: lines of `source` and `target`
"""
