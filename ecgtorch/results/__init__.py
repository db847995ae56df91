"""A folder of results: whose they are, their files, and the batches that fill it."""
