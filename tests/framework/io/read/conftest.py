import pytest

import spintomo as st


@pytest.fixture
def read(tmp_path):
    """`st.read_shots`, for which a string is the content of a file."""

    def write_and_read(source, **options):
        if isinstance(source, str):
            (tmp_path / "run.txt").write_text(source, encoding="utf-8")
            source = tmp_path / "run.txt"
        return st.read_shots(source, **options)

    return write_and_read
