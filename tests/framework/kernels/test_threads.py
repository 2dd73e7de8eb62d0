import pytest

from spintomo import kernels


def test_the_error_of_the_first_failing_item_reaches_the_caller():
    def fail_from_three(item):
        if item >= 3:
            raise ValueError(item)

    with kernels.limit_threads(2), pytest.raises(ValueError, match=r"^3$"):
        kernels.thread_map(fail_from_three, range(50))
