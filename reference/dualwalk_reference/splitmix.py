"""The random number generator, SplitMix64.

It is from Steele, Lea and Flood, *Fast Splittable Pseudorandom Number Generators*. Any output can
be had without those before it, and can seed a stream of its own.
"""

MODULUS = 2**64
GAMMA = 0x9E3779B97F4A7C15  # The increment: 2⁶⁴ over the golden ratio.


def output(seed: int, index: int) -> int:
    """Output number `index`, counted from 0, of the generator that starts at `seed`."""
    word = (seed + (index + 1) * GAMMA) % MODULUS
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9 % MODULUS
    word = (word ^ (word >> 27)) * 0x94D049BB133111EB % MODULUS
    return word ^ (word >> 31)


def scale(word: int, count: int) -> int:
    """Map a uniform 64-bit word into `range(count)`.

    Each value has a probability within 2⁻⁶⁴ of 1 / count.
    """
    return word * count // MODULUS
