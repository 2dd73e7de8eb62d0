"""The conformance suite: what any plugin must get right, as cases for pytest or any other runner.

@pytest.mark.parametrize("case", conformance_cases(MyEstimator()), ids=str)
def test_conformance(case):
    case()
"""

from .suite import conformance_cases

__all__ = ["conformance_cases"]
