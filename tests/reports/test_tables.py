import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from leofast.reports.tables import csv_bytes


def cells(*values, delimiter=","):
    text = csv_bytes([{f"column{k}": value for k, value in enumerate(values)}]).decode()
    _, row = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    return row


def test_plain_values_are_kept():
    assert cells(-3.5, 0.1 + 0.2, None, True, "007", 'a,"b"', (3, 4)) == (
        ["-3.5", "0.30000000000000004", "", "true", "007", 'a,"b"', "3,4"]
    )


@given(st.text('=+-@;,"\t\r\n\x1b a1'), st.sampled_from(",;"))
def test_text_never_starts_a_formula(text, delimiter):
    for cell in cells("first", text, delimiter=delimiter):
        assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert cells(text + "a")[0].isprintable()
