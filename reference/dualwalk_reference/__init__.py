"""The specification of dualwalk, as a library to use and a program to read beside the paper.

The paper is *Sampling Tree-Weighted Partitions Without Sampling Trees*, by Sarah Cannon, Topher
Pankow, Wesley Pegden and Jamie Tucker-Foltz. A good order to read in:

1. `graph`, `plane_graph`, `wired_dual`: darts, faces, the dual, and a graph inside a lattice.
2. `stacks`, `walk`, `chance`, `wilson`: spanning trees from stacks of arrows.
3. `centres`, `region_tree`, `modified_wilson`, `refinement`, `bipartition`: Algorithm 1.
4. `oracles`, `separator`, `separator_oracle`: where walks start, and Algorithm 2.
5. `perimeter`, `door_search`: the same cuts without a region tree, as the engines find them.
6. `balance`, `laws`, `chain`: from one tree to a sample, and from a sample to an ensemble.
7. `counties`, `county_trees`, `seats`, `merge_split`: rules for plans, and a chain with the law π.
8. `ties`, `seam_weighted`: the paper's law π̄ for any number of districts, and a chain with it.
9. `penalties`, `compactness`, `prices`, `conditions`: what reweights a law.
10. `merged_units`, `regions`: sets of vertices that no plan divides, and that no district crosses.
11. `partial_plans`, `smc`: a second sampler.
12. `enumeration`, `plan_laws`, `outcomes`: exact laws.
13. `optimizing`: searches for a good plan, which follow no law.

The notation is the paper's:

* H is the plane graph to be split, W its total weight, and H* its dual. Λ is a lattice around H.
* T* is the part of a spanning tree of H* that has been drawn so far.
* H(T*) is H without the edges that T* crosses, and R(T*) is its region tree.
* Q is the oracle, which says where the next walk starts.
* ⊥ is the result for a tree that has no balanced edge.
* τ(P) is the number of spanning trees of P, and π gives a plan the weight ∏ τ(district).

These words are used throughout:

* A *law* is a probability distribution, and a `Chance` is a source of random choices.
* A *dart* is an edge with a direction. Its *twin* is the same edge in the other direction.
* A *site* is what a walk stands on: a face in the dual method, a vertex in the primal.
* A *cut* is a balanced edge of a spanning tree. M is a bound on the number of cuts in one tree.
* A *seam* is all of the graph's edges between two parts.
* An *attempt* is one spanning tree, and the search for its cuts.

The names in `__all__`, here and in `lattices` and `oracles`, are public. The rest may change.
"""

from . import lattices, oracles
from .balance import Window, far_side, q_balanced
from .bipartition import Pass, exact_bipartition, passes
from .centres import edge_centres, vertex_centres
from .chance import Chance, Seeded, attempt_chance
from .enumeration import law_by_formula, law_by_trees
from .graph import Graph
from .modified_wilson import Stage
from .outcomes import exact_law
from .plane_graph import PlaneGraph, embed
from .refinement import Oracle, OracleError, Query
from .region_tree import Region, RegionTree, refine, region_tree
from .walk import PartialTree
from .wired_dual import Setting, alone, lattice_face, within

__all__ = [
    "Chance",
    "Graph",
    "Oracle",
    "OracleError",
    "PartialTree",
    "Pass",
    "PlaneGraph",
    "Query",
    "Region",
    "RegionTree",
    "Seeded",
    "Setting",
    "Stage",
    "Window",
    "alone",
    "attempt_chance",
    "edge_centres",
    "embed",
    "exact_bipartition",
    "exact_law",
    "far_side",
    "lattice_face",
    "lattices",
    "law_by_formula",
    "law_by_trees",
    "oracles",
    "passes",
    "q_balanced",
    "refine",
    "region_tree",
    "vertex_centres",
    "within",
]
