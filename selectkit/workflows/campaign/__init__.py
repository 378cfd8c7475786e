"""`selectkit campaign`: labelling in rounds over weeks, with batches that go out and come back as files."""
