"""Running the checks on stored trials."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from spintomo.host.contracts import Check
from spintomo.host.registry import Registry
from spintomo.host.study import Study
from spintomo.host.verdict import Finding, Status, Verdict
from spintomo.io.write.files import to_json
from spintomo.support import progress
from spintomo.support.errors import describe
from spintomo.support.wording import listed

from .plan import Choice, PartPlan, Plan
from .runner import parcel_for
from .store import Store
from .team import Team
from .view import StoredCell

CellView = Callable[..., StoredCell]  # from the plan of a cell, and the labels to show


@dataclass(frozen=True, eq=False)
class Judgement:
    """A check's verdict on one part of a scenario."""

    name: str
    part: PartPlan
    status: Status
    verdict: Verdict
    reason: str = ""  # for a skip

    def to_dict(self) -> dict[str, Any]:
        """Its entry in results.json. ``reason`` is that for a skip."""
        return {
            "name": self.name,
            "status": self.status,
            "reason": self.reason,
            "part": self.part.title,
            "claim": self.verdict.claim,
            "basis": self.verdict.basis,
            "findings": [asdict(finding) for finding in self.verdict.findings],
            "tables": [asdict(table) for table in self.verdict.tables],
        }


def _reason_for_skipping(check: Check, cells: list[StoredCell]) -> str:
    if not any(cell.estimators for cell in cells):
        return "This part has no estimator to judge."
    if check.applies_to:
        return f"No cell of this part has what the check needs: {check.applies_to}."
    return "The check found nothing to judge in this part."


def _naming_effects(verdict: Verdict, cells: list[StoredCell]) -> Verdict:
    """For a check whose predictions know only the fields of the noise."""
    names = sorted({repr(effect.name) for cell in cells for effect in cell.noise.effects})
    if not names:
        return verdict
    return replace(verdict, basis=f"{verdict.basis} The prediction may not allow for {listed(names)}.".strip())


def _run_check(choice: Choice, part: PartPlan, registry: Registry, view: CellView) -> Judgement:
    check = choice.create(Check, registry)
    cells = [view(cell, only=check.estimators) for cell in part.cells]
    missing = sum(cell.missing_trials for cell in cells)
    if missing and not any(cell.estimators for cell in cells):
        reason = "None of the trials to be judged finished."
        return Judgement(choice.name, part, "skipped", Verdict(reason), reason)
    verdict = check.evaluate(Study(cells))
    if not check.honours_effects:
        verdict = _naming_effects(verdict, cells)
    if missing:
        gap = Finding("trials that failed or have not run", 0, missing, status="inconclusive")
        verdict = replace(verdict, findings=[*verdict.findings, gap])
    reason = _reason_for_skipping(check, cells) if verdict.status == "skipped" else ""
    judgement = Judgement(choice.name, part, verdict.status, verdict, reason)
    to_json(judgement.to_dict())  # a NaN among the findings is a fault of this check, and must not cost the others
    return judgement


def _judge(choice: Choice, part: PartPlan, registry: Registry, view: CellView) -> Judgement:
    try:
        return _run_check(choice, part, registry, view)
    except (Exception, SystemExit) as error:
        return Judgement(choice.name, part, "failed", Verdict(f"The check could not be made. {describe(error)}"))


def judge(plan: Plan, store: Store, registry: Registry, team: Team | None = None) -> list[Judgement]:
    """Every check of the plan. One that raises has failed, and the others go on."""
    has_a_doubt = any(choice.doubt for choice in plan.choices())  # that a worker would run the same code
    view = partial(
        StoredCell,
        store=store,
        registry=registry,
        team=None if has_a_doubt else team,
        parcel=parcel_for(plan, registry),
    )
    pending = [(choice, part) for part in plan.parts for choice in part.checks]
    return [_judge(choice, part, registry, view) for choice, part in progress.track(pending, "Checks")]
