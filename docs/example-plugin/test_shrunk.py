import pytest
from spintomo_shrunk import Shrunk

from spintomo.testing import conformance_cases


@pytest.mark.parametrize("case", conformance_cases(Shrunk()), ids=str)
def test_conformance(case):
    case()
