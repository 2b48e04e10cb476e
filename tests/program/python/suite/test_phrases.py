import pytest

from testgen.program.python.suite.phrases import phrase


@pytest.mark.parametrize(
    ("condition", "outcome", "expected"),
    [
        ("n > 4999", True, "when n is above 4999"),
        ("0 < n", False, "when n is at most 0"),
        ("x < 0", True, "when x is negative"),
        ("self._limit is None", False, "when limit is set"),
        ("'.' in value", False, "when value lacks a dot"),
        ("isinstance(n, int)", False, "when n is not an int"),
        ("name.startswith('_')", True, "when name starts with an underscore"),
        ("year % 4", False, "when year is a multiple of 4"),
        ("self.unit != other.unit", True, "when unit differs"),
        ("any(x for x in y)", True, ""),
        ('text == \'"""</script>\'', True, "when text is script"),
    ],
)
def test_a_condition_in_words(condition, outcome, expected):
    assert phrase(condition, outcome) == expected
