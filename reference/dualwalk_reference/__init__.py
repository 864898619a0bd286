"""The specification of dualwalk, as a program to read beside the paper.

The paper is *Sampling Tree-Weighted Partitions Without Sampling Trees*, by Sarah Cannon, Topher
Pankow, Wesley Pegden and Jamie Tucker-Foltz. A good order to read in:

1. `graph`, `plane_graph`: darts, faces and the dual.
2. `stacks`, `walk`, `chance`, `wilson`: spanning trees from stacks of arrows.
3. `centres`, `region_tree`, `modified_wilson`, `refinement`, `bipartition`: Algorithm 1.
4. `oracles`, `separator`, `separator_oracle`: where walks start, and Algorithm 2.
5. `balance`, `laws`, `chain`: from one tree to a sample, and from a sample to an ensemble.

These modules are for reading and porting. Programs reach them through `engine="reference"`.
"""

__all__: list[str] = []
