"""How often the statistical checks fail when nothing is wrong: python benchmarks/false_alarms.py [SEEDS]"""

import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import spintomo as st
from spintomo.study.judging import judge
from spintomo.study.runner import run_trials
from spintomo.study.scenario import load_plan
from spintomo.study.store import Store

RATES = (0.05, 0.001)
SCENARIO = Path(__file__).with_suffix(".toml")


def verdicts(seed: int) -> list[tuple[str, float, str]]:
    """Every check of the scenario, at each rate, on the shots of one seed."""
    registry = st.Registry()
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder)) as store:
        path = Path(folder, "seeded.toml")
        path.write_text(f"seed = {seed}\n{SCENARIO.read_text()}")
        plan = load_plan(path, registry)
        run_trials(plan, store, registry)
        found = []
        for rate in RATES:
            for part in plan.parts:
                for check in part.checks:
                    check.options["false_alarm"] = rate
            found += [(judgement.name, rate, judgement.status) for judgement in judge(plan, store, registry)]
    return found


def main() -> None:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    with ProcessPoolExecutor() as pool:
        counts = Counter(verdict for found in pool.map(verdicts, range(seeds)) for verdict in found)
    print("| Check | Runs | " + " | ".join(f"Failures at {rate}" for rate in RATES) + " |")
    print("|---" * (2 + len(RATES)) + "|")
    for name in sorted({name for name, _, _ in counts}):
        runs = sum(count for key, count in counts.items() if key[:2] == (name, RATES[0]))
        print(f"| `{name}` | {runs} | " + " | ".join(str(counts[name, rate, "failed"]) for rate in RATES) + " |")


if __name__ == "__main__":
    main()
