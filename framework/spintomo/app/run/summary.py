"""Everything that is concluded from the stored trials of a scenario."""

from collections import Counter
from collections.abc import Iterator, Sequence

from spintomo.host.registry import Registry
from spintomo.study.judging import judge
from spintomo.study.plan import PartPlan, Plan
from spintomo.study.store import Store
from spintomo.study.tally import Tally
from spintomo.study.team import Team
from spintomo.study.view import StoredCell

from .cell_summary import CellSummary


class StudySummary:
    """The verdicts of the checks, the tallies of the trials, and how many trials have each status."""

    def __init__(self, plan: Plan, tallies: Sequence[Tally], store: Store, registry: Registry, team: Team) -> None:
        self.plan = plan
        self.tallies = tallies
        self.judgements = judge(plan, store, registry, team)
        self.statuses: Counter[str] = Counter()
        for tally in tallies:
            self.statuses += tally.statuses
        self._store = store
        self._registry = registry

    def pictured_cells(self, part: PartPlan) -> Iterator[CellSummary]:
        """One at a time, since each reads its estimates and shots from the store, which must still be open."""
        if not part.pictures:
            return
        for plan in part.cells:
            cell = StoredCell(plan, self._store, self._registry)
            if cell.estimators:
                yield CellSummary(cell)
