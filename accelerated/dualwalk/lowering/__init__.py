"""Compiles a JAX function to machine code by LLVM, for this processor or for an NVIDIA GPU.

The function is traced, and its jaxpr goes through these files in order:

1. `jaxprs` turns it into the plain lists of operations that `program` defines, with some
   primitives replaced by their `rewrites`.
2. `passes` drops what is not needed, and moves each read of an array before its update.
3. `memory` gives each stored array a buffer, so that updates are made in place.
4. `control` writes the LLVM function. The rule for each primitive is in `elementwise`, `indexing`
   or `stores`.
5. `targets` has LLVM make object code or PTX of it.

`compiling` runs those steps and keeps their result, in memory and in the `cache`. `native` is the
way in, and `sharing` has the arrays that many calls write to at once.
"""
