"""The compiled inner loops of every sampler, in JAX.

Kernels take arrays and return arrays, and import nothing else of ours. They are traced with 64-bit
types turned on. `records` defines what they take, and `docs/reference/spec.md` defines the words
(dart, site, exit, arrow, cut, seam). Some habits hold throughout:

- Arrays have a fixed capacity, and a `size` beside them says how many entries are in use. "By
  vertex" means that an array is indexed by vertex.
- An `empty_...` function allocates arrays once, outside any loop. An argument called `old` is an
  earlier result, whose arrays are written over to make the new one.
- In a hot loop, a list is written just past its end and grows by `size + condition`, which leaves
  the processor no branch to guess.
- `put` returns a new array, and is compiled to a write in place. So the old array may not be read
  by anything that needs the new one. See "From JAX to machine code" in `docs/architecture.md`.
"""
