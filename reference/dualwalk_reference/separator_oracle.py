"""Algorithm 2: the oracle that makes Algorithm 1 run in expected linear time."""

from fractions import Fraction
from math import ceil, sqrt

from attrs import frozen

from .modified_wilson import Stage
from .plane_graph import darts_along, outer_face, plane_subgraph
from .refinement import Oracle, Query
from .separator import centre_component, cycle_separator
from .walk import has_joined
from .wired_dual import wired_face


@frozen
class Constants:
    """The constants of Algorithm 2.

    Attributes:
        epsilon: The paper's ε. A block of n vertices has the radius r = ε √n.
        least_radius: Its max{100, 10R}. Below this radius, no separator is used.
        density: C. A ball of radius r holds at most C r² vertices.
        escape: L, which scales the steps that a walk needs to leave a set of faces.
        direction: ρ, the least probability that a walk leaves a circle by a given arc.
    """

    epsilon: Fraction
    least_radius: int
    density: int
    escape: Fraction
    direction: Fraction


def lattice_constants(
    *, degree: int, direction: Fraction, radius: int, density: int, escape: Fraction
) -> Constants:
    """The constants as printed, from the b, ρ, R, C and L of Definition 2.2."""
    epsilon = Fraction(1, 144 * density * degree)
    return Constants(epsilon, max(100, 10 * radius), density, escape, direction)


PAPER = lattice_constants(
    degree=4, direction=Fraction(1, 8), radius=3, density=4, escape=Fraction(1)
)
"""For the square lattice. The separator is first used at about 5·10¹⁰ vertices."""

PRACTICAL = Constants(
    epsilon=Fraction(1, 2),
    least_radius=1,
    density=1,
    escape=Fraction(1, 256),
    direction=Fraction(1),
)
"""The separator is used from 4 vertices up, in stages of about n/2 steps. No bound is proved."""


def stage_length(constants: Constants, radius: Fraction, faces: int) -> int:
    """The t of Algorithm 2: the steps of a stage, for a separator with this many faces.

    No dual edge is longer than 1, so `faces` bounds |γ|, the length of the separator's curve.
    """
    in_tube = 4 * constants.density * radius * (faces + radius)
    starts_well = min(Fraction(1), radius / (6 * faces))
    follows_curve = constants.direction ** ceil(100 * faces / radius + 301)
    return ceil(constants.escape * in_tube / (starts_well * follows_curve / 4))


def separator_oracle(constants: Constants, any_face: Oracle, query: Query) -> Stage | int:
    """Algorithm 2: start a stage on a cycle separator of the region's central block.

    Half of the time it starts at a face of the cycle that is on the boundary, and otherwise at a
    uniform one. `any_face` answers for the regions that are too small for a separator.
    """
    plane = query.setting.plane
    block = centre_component(plane.graph, query.region)
    radius = constants.epsilon * Fraction(sqrt(len(block.vertices)))
    if radius < constants.least_radius:
        return any_face(query)
    block_plane = plane_subgraph(plane, block.vertices, block.edges)
    graph_darts = darts_along(block.edges)
    block_cycle = cycle_separator(block_plane)
    cycle = [graph_darts[dart] for dart in block_cycle]
    boundary = [
        dart
        for block_dart, dart in zip(block_cycle, cycle, strict=True)
        if block_plane.face_of[block_dart] == outer_face(block_plane)
        or has_joined(query.setting.sites, query.dual_tree, plane.face_of[dart])
    ]
    if not boundary:  # Only at the first call for a region: this walk gives c a face in T*.
        return Stage(wired_face(query.setting, cycle[0]))
    if query.chance.at(0).below(2) == 0:
        start = boundary[0]
    else:
        start = cycle[query.chance.at(1).below(len(cycle))]
    return Stage(wired_face(query.setting, start), stage_length(constants, radius, len(cycle)))
