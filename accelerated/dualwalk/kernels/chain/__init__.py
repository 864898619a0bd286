"""ReCom chains on the device: choose a pair, merge it, build its tables and split it."""
