"""Modified Wilson's algorithm (section 4.1).

Modification 1 is in the sites. This is Modification 2: a stage is one long walk in Λ*, which is
loop-erased and added to T* while it is outside the tree, and otherwise searches for its next start.
"""

from attrs import frozen

from .chance import ARROWS, SEARCH, Chance
from .graph import twin
from .walk import PartialTree, add_walk, has_joined
from .wired_dual import Setting, wired_face


@frozen
class Stage:
    """The pair (s, t). A dart of H names s, as the face of Λ on which it lies."""

    start: int
    steps: int = 1


def search(setting: Setting, tree: PartialTree, face: int, chance: Chance) -> tuple[int, int]:
    """Walk in Λ* to a face of H that is not in the tree; return it, and the steps taken."""
    steps = 0
    while has_joined(setting.sites, tree, setting.inside[face]):
        darts = setting.lattice.faces[face]
        face = setting.lattice.face_of[twin(darts[chance.at(steps).below(len(darts))])]
        steps += 1
    return setting.inside[face], steps


def is_complete(setting: Setting, tree: PartialTree) -> bool:
    return all(has_joined(setting.sites, tree, face) for face in setting.sites.graph.vertices)


def run_stage(
    setting: Setting, tree: PartialTree, stage: Stage, chance: Chance
) -> tuple[PartialTree, tuple[tuple[int, ...], ...]]:
    """Return the grown tree and the paths P₁, P₂, ... that were added to it."""
    face, steps_left = wired_face(setting, stage.start), stage.steps
    paths = []
    while steps_left > 0 and not is_complete(setting, tree):
        start, searched = search(setting, tree, face, chance.at(SEARCH, len(tree.edges)))
        walk = chance.at(ARROWS).walk(setting.sites, tree, start)
        grown = add_walk(setting.sites, tree, walk)
        steps_left -= searched + grown.steps - tree.steps
        tree, face = grown, wired_face(setting, twin(walk.path[-1]))
        paths.append(walk.path)
    return tree, tuple(paths)
