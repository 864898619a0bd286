"""Modified Wilson's algorithm (section 4.1).

Modification 1 is in the sites. This is Modification 2: a stage is one long walk in Λ*, which is
loop-erased and added to T* while it is outside the tree, and otherwise searches for its next start.
"""

from operator import index

from attrs import field, frozen

from .chance import ARROWS, SEARCH, Chance
from .converters import rows
from .graph import twin
from .walk import PartialTree, add_walk, has_joined
from .wired_dual import Setting, wired_face


@frozen
class Stage:
    """The pair (s, t): a face of Λ to start from, and the least number of steps to take."""

    start: int = field(converter=index)
    steps: int = field(default=1, converter=index)


@frozen
class StageResult:
    """The tree after a stage, the paths P₁, P₂, ... that it added, and its steps between them."""

    tree: PartialTree
    paths: tuple[tuple[int, ...], ...] = field(converter=rows)
    search_steps: int


def search(setting: Setting, tree: PartialTree, face: int, chance: Chance) -> tuple[int, int]:
    """Walk in Λ* to a face of H that is not in the tree; return it, and the steps taken."""
    steps = 0
    while has_joined(setting.sites, tree, setting.inside[face]):
        darts = setting.lattice.faces[face]
        face = setting.lattice.face_of[twin(darts[chance.at(steps).below(len(darts))])]
        steps += 1
    return setting.inside[face], steps


def is_complete(setting: Setting, tree: PartialTree) -> bool:
    return tree.size == len(setting.plane.faces) - 1


def run_stage(setting: Setting, tree: PartialTree, stage: Stage, chance: Chance) -> StageResult:
    face, step_goal = stage.start, tree.steps + stage.steps
    paths, search_steps = [], 0
    while tree.steps + search_steps < step_goal and not is_complete(setting, tree):
        start, searched = search(setting, tree, face, chance.at(SEARCH, tree.size))
        walk = chance.at(ARROWS).walk(setting.sites, tree, start)
        tree = add_walk(setting.sites, tree, walk)
        face = wired_face(setting, twin(walk.path[-1]))  # Go on from where the walk stopped.
        paths.append(walk.path)
        search_steps += searched
    return StageResult(tree, paths, search_steps)
