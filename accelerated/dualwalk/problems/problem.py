"""`Problem`: which plans may be drawn, and with what chances, as a user states it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from attrs import frozen

from dualwalk_reference.ties import PlanLaw

from ..arguments import Number, as_typed, reusable
from ..graph.model import Graph, fingerprint
from ..reading.columns.county_labels import CountiesLike
from ..reading.columns.given_labels import LabelsLike
from ..rules.base import PlaceRule, Rule
from ..rules.hinge import Hinge
from ..rules.penalty import PenaltyFunction
from ..rules.split_price import SplitPrice
from ..rules.table import of_kind
from .base import BaseProblem, fields_of
from .describing import summary_lines
from .energy import Energy
from .reading import read_problem
from .recording import settings_of

EPSILON = 0.01


@frozen(init=False, eq=False, repr=False, kw_only=True)
class Problem(BaseProblem):
    """Which plans of a graph may be drawn, and with what chances.

    `seed_plan`, `chain`, `smc` and `judge` each take one in place of a graph. It is checked when
    it is made, and cannot be changed. `print` gives a summary. Two are equal if they state the same
    things of graphs with the same ids, edges and populations.

    Args:
        graph: A connected graph of the units.
        districts: How many districts a plan has; or a list of their seats, as in [3, 2, 2, 1].
        epsilon: Each district is within this fraction of its share of the population. Shares are
            equal, or in proportion to the seats.
        counties: Keep these whole, but for at most one split for each district after the first.
            They are given as to `split`.
        rules: Any number of `Hinge`, `SplitPrice`, `DividedPrice`, `CutEdgePrice`,
            `PolsbyPopperPrice` and `Penalty`, which each multiply a plan's chance; and of
            `AtLeast`, which a plan must meet.
        tally: Columns to sum over each district. One may itself be a sum, as in "BVAP+HVAP".
        law: The probability distribution over plans. Under "tree-weighted", a plan's chance is in
            proportion to the product of its districts' numbers of spanning trees. Under
            "seam-weighted", that is multiplied by the number of ways to join the districts into
            one tree. The two are different laws, and may give different answers.
        merge: A column, or a label for each node. Nodes that share a label become one unit, which
            no plan divides, and the law is that of the graph of those units. A node whose label is
            blank stays alone.
        regions: A column, or a label for each node. No district crosses a region, which is a
            connected set of nodes that share a label or have none. Its number of districts follows
            from its population.
        freeze: A plan or its column, and the labels of its districts that are to stay as they are,
            as in ("CD", [4, 7]). Those need not be balanced. Each piece of the rest is a region.
        towns_above: With counties and municipalities, the weight over which a county is replaced by
            its municipalities, in districts of one seat. The default is 1.
        hinges: Adds a `Hinge` to the rules for each triple, as in [("BVAP/VAP", 0.5, 10)].
        split_prices: Adds a `SplitPrice` for each column, as in {"TOWN": 0.5}.
        penalty: Adds a `Penalty` with this function.

    Attributes:
        graph: As given.
        districts: Their number.
        seats: For each district, its seats.
        epsilon: As given.
        law: As given.
        towns_above: As given.
        bounds: The least and the greatest weight for one seat, in the units of `graph.weights`.
        district_bounds: For each district, the least and the greatest that it may weigh.
        counties: None, or a record with each node's county in `of_node`, and their `names`.
        merge: None, or a record with each node's unit in `of_node`, and their `names`.
        regions: None, or a record with each node's region in `of_node`, and their `names` and
            `sizes`. A frozen district is a region of size 1.
        rules: All of them, however they were given.
        tallies: By name, each node's value in the columns of `tally`, and then of the rules.
        hinges: Those of the rules that are hinges.
        split_prices: Each price, by the name of its column.
        penalty: None, or the sum of the hinges and penalties, as it is compiled.
    """

    _given: Mapping[str, Any]

    def __init__(
        self,
        graph: Graph,
        districts: int | Sequence[int],
        *,
        epsilon: Number = EPSILON,
        counties: CountiesLike | None = None,
        rules: Sequence[Rule] | None = None,
        tally: Sequence[str] = (),
        law: PlanLaw = "tree-weighted",
        merge: LabelsLike | None = None,
        regions: LabelsLike | None = None,
        freeze: tuple[LabelsLike, Iterable[Any]] | None = None,
        towns_above: Number | None = None,
        hinges: Sequence[Hinge | Sequence[Any]] | None = None,
        split_prices: Mapping[str, float | str] | Iterable[tuple[str, float | str]] | None = None,
        penalty: PenaltyFunction | None = None,
    ) -> None:
        given = {
            "epsilon": epsilon,
            "counties": reusable(counties),
            "hinges": reusable(hinges),
            "law": law,
            "split_prices": reusable(split_prices),
            "merge": reusable(merge),
            "regions": reusable(regions),
            "freeze": reusable(freeze),
            "towns_above": towns_above,
            "rules": reusable(rules),
            "penalty": penalty,
        }
        read = read_problem(graph, districts, given | {"tally": tally})
        self.__attrs_init__(**fields_of(read), given=given)

    @property
    def towns_above(self) -> Any:
        return self._given["towns_above"]

    @property
    def hinges(self) -> tuple[Hinge, ...]:
        return tuple(of_kind(Hinge, self.rules))

    @property
    def split_prices(self) -> Mapping[str, float]:
        return SplitPrice.reported(of_kind(SplitPrice, self.rules))

    @property
    def penalty(self) -> Energy | None:
        return self.energy

    def _identity(self) -> tuple[Any, ...]:
        return (
            fingerprint(self.graph),
            tuple(self.graph.nodes),
            as_typed("epsilon", self.epsilon),
            self.energy,
            tuple(of_kind(PlaceRule, self.rules)),
            repr(settings_of(self)),
        )

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Problem) and self._identity() == other._identity()
        )

    def __hash__(self) -> int:
        return hash((len(self.graph.nodes), self.districts, self.bounds))  # Caches ask often.

    def __repr__(self) -> str:
        lines = (f"{topic:<12}{text}" for topic, text in summary_lines(self))
        return "\n".join(["dualwalk.Problem", *lines])


def arguments_of(problem: Problem) -> Mapping[str, Any]:
    """Return the arguments that shape the law, as they were given."""
    return problem._given
