import re
from random import Random

import pytest

from testgen.program.python.analysis.patterns import matching, parsed


@pytest.mark.parametrize(
    "pattern",
    [
        r"^v?(0|[1-9]\d*)(\.\d+){2}$",
        r"(?P<q>['\"])[^'\"]*(?P=q)",
        r"\w+@\S+\.(com|org)",
        r"[^\W\d]{3,}?.",
    ],
)
def test_samples_match(pattern):
    samples = {matching(parsed(pattern), Random(seed)) for seed in range(30)}
    assert len(samples) > 10
    assert all(re.fullmatch(pattern, sample) for sample in samples)


def test_text_that_is_no_pattern_is_told_apart():
    assert parsed("(unclosed") is None
