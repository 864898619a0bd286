"""The checks that `dualwalk verify` runs, shipped so that an installed package can run them.

They show that draws follow their laws (probability distributions), and that the compiled engines
draw what the reference draws. `claims` lists the built-in checks, and the `user_` modules those on
a user's graph. `vectors` and `ports` test implementations in other languages.
"""
