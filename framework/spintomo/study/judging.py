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
from spintomo.support.wording import counted, format_value, listed, with_error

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
    reason: str = ""  # for any status but a pass

    def to_dict(self) -> dict[str, Any]:
        """Its entry in results.json."""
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
    if not any(cell.estimators for cell in cells) and any(cell.refusal for cell in cells):
        return f"The estimator refuses these shots: {next(cell.refusal for cell in cells if cell.refusal)}"
    if not any(cell.estimators for cell in cells) and not check.applies_to:
        return "This part has no estimator to judge."
    if check.applies_to:
        return f"No cell of this part has what the check needs: {check.applies_to}."
    return "The check found nothing to judge in this part."


def _in_words(finding: Finding) -> str:
    text = f"{finding.label}: measured {with_error(finding.measured, finding.error)}"
    if finding.predicted is not None:
        text += f", expected {format_value(finding.predicted)}"
    if finding.tolerance is not None:
        text += f" within {finding.tolerance:.2g}"
    return f"{text}."


def _reason_for(verdict: Verdict, repeats: int) -> str:
    """The finding that decides a status other than a pass, and for an open one the repeats that would settle it."""
    judged = [finding for finding in verdict.findings if finding.status]
    deciding = [finding for finding in judged if finding.status == verdict.status]
    worst = max(deciding, key=lambda finding: finding.repeats_factor or 0)
    outcome = "failed" if verdict.status == "failed" else "left open"
    reason = f"{len(deciding)} of {counted(len(judged), 'comparison')} {outcome}. {_in_words(worst)}"
    if worst.repeats_factor is None:
        return reason
    needed = max(float(f"{worst.repeats_factor * repeats:.2g}"), repeats + 1)
    return f"{reason} About {needed:,.0f} repeats, in place of {repeats:,}, would decide it."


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
    reason = ""
    if verdict.status == "skipped":
        reason = _reason_for_skipping(check, cells)
    elif verdict.status != "passed":
        reason = _reason_for(verdict, max(cell.repeats for cell in cells))
    judgement = Judgement(choice.name, part, verdict.status, verdict, reason)
    to_json(judgement.to_dict())  # a NaN among the findings is a fault of this check, and must not cost the others
    return judgement


def _judge(choice: Choice, part: PartPlan, registry: Registry, view: CellView) -> Judgement:
    try:
        return _run_check(choice, part, registry, view)
    except (Exception, SystemExit) as error:
        reason = f"The check could not be made. {describe(error)}"
        return Judgement(choice.name, part, "failed", Verdict(reason), reason)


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
