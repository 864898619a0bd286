"""Markov chains on plans: `chain`, and the engines that take its steps."""
