"""Reads files of stored plans as one ensemble, and checks it."""
