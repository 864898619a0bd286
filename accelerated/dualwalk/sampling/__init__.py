"""From a request to its results: checks, the choice of engine, and batches of attempts in order."""
