"""Labels from a language model: what it is asked, how its answers are read, and the rounds."""
