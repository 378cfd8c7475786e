"""One module for each job. A job takes a resolved config, and returns a summary."""
