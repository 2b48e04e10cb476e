import pytest

from tests.program.python.projects import project

PYDANTIC = r"""
from pydantic import BaseModel, Field

class Address(BaseModel):
    code: str = Field(pattern=r"^[A-Z]\d{5}$", alias="post-code")
    share: float = Field(gt=0.31, lt=0.32)

class Parcel(BaseModel):
    token: str = Field(min_length=200, validation_alias="key")
    stops: list[Address] = Field(min_length=3)

def label(parcel: Parcel):
    return parcel.stops[2].code + "!"
"""

ATTRS = r"""
from attrs import define, field, validators
from sizes import CODE, SIZES

@define
class Parcel:
    size: str = field(validator=validators.in_(SIZES))
    code: str = field(validator=[validators.min_len(6), validators.matches_re(CODE)])
    _grams: int = field(validator=[validators.gt(7**9), validators.lt(7**9 + 9)])

def label(parcel: Parcel):
    return parcel.code + "!"
"""


@pytest.mark.parametrize("source", [PYDANTIC, ATTRS], ids=["pydantic", "attrs"])
def test_a_model_is_built_within_its_constraints(tmp_path, source):
    sizes = 'SIZES = ["x" * 3 + "l"]\nCODE = "[A-Z]" + "[0-9]" * 5'
    written = project(tmp_path, source, files={"sizes.py": sizes})
    assert "Parcel(" in written.tests_of("label")
    written.assert_catches('"!"', '"?"')
