"""Arguments to a Hydra config to a workflow, and its summary to the terminal."""
