"""Random balanced partitions of a graph, with exactly the law of cutting a uniform spanning tree.

>>> import dualwalk as dw
>>> dw.split(dw.grid(4, 4), 3, seed=1).assignments.sum(axis=1).tolist()
[8, 8, 8]
"""

import lazy_loader as _lazy_loader

# The names in __init__.pyi are imported when first used, so that `--help` does not wait for JAX.
__getattr__, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("__version__", "gerrychain")]
