"""The paper's modified Wilson's algorithm, which grows T* in stages (section 4.1).

Modification 1 is in `stacks.sites_by_depth`. This is Modification 2: a stage is one long walk in
Λ*, which is loop-erased and added to T* while it is outside the tree, and otherwise searches for
its next start.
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
    """An oracle's request for walks: the paper's pair (s, t).

    Attributes:
        start: The face of Λ to start from. If it has joined T*, the stage first searches for a
            face that has not. `lattice_face` finds a face of Λ in a face of H.
        steps: The least number of steps to take, with those of searches. The stage ends with the
            first path that reaches it, or when T* is complete. The default makes a single walk.
    """

    start: int = field(converter=index)
    steps: int = field(default=1, converter=index)


@frozen
class StageResult:
    """What one stage did.

    Attributes:
        tree: T* after the stage.
        paths: The paths P₁, P₂, ... that it added, as darts.
        search_steps: The steps that it spent in search of their starts.
    """

    tree: PartialTree
    paths: tuple[tuple[int, ...], ...] = field(converter=rows)
    search_steps: int


def search(setting: Setting, tree: PartialTree, face: int, chance: Chance) -> tuple[int, int]:
    """Walk in Λ* from one of its faces until it is in a face of H that has not joined the tree.

    It returns that face of H, and the steps taken.
    """
    steps = 0
    while has_joined(setting.sites, tree, setting.inside[face]):
        darts = setting.lattice.faces[face]
        face = setting.lattice.face_of[twin(darts[chance.at(steps).below(len(darts))])]
        steps += 1
    return setting.inside[face], steps


def is_complete(setting: Setting, tree: PartialTree) -> bool:
    """Whether every face of H has joined the tree."""
    return tree.size == len(setting.plane.faces) - 1


def run_stage(setting: Setting, tree: PartialTree, stage: Stage, chance: Chance) -> StageResult:
    """Search for a start and add a walk from it, until the stage has taken its steps.

    It ends sooner if the tree is complete.
    """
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
