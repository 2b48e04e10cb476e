from tests.program.python.projects import project

SERVICES = """
import hashlib
import socket
from fastapi import Depends, HTTPException
from fastapi.security import OAuth2PasswordBearer

class Ledger:
    def __init__(self):
        self.link = socket.create_connection(("ledger.invalid", 5432))

    def record(self, code: str) -> None:
        self.link.send(code.encode())

def get_ledger(token: str = Depends(OAuth2PasswordBearer("token"))):
    if not hashlib.sha256(token.encode()).hexdigest().startswith("0" * 12):
        raise HTTPException(401)
    yield Ledger()
"""

BOOKINGS = """
from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, Field
from services import Ledger, get_ledger

router = APIRouter(prefix="/halls")

class Booking(BaseModel):
    code: str = Field(pattern="^[A-Z]{3}[0-9]{4}$", alias="booking-code")

@router.post("/{hall}", status_code=201)
async def book(hall: int, booking: Booking, shut: bool, ledger: Ledger = Depends(get_ledger)):
    if shut:
        raise HTTPException(409, "the hall is shut")
    ledger.record(booking.code)
    return {"hall": hall}
"""


def test_a_suite_catches_faults_in_a_router_whose_dependency_is_overridden(tmp_path):
    written = project(tmp_path, BOOKINGS, files={"services.py": SERVICES})
    assert "overriding(" in written.tests_of("book")
    written.assert_passes()
    written.assert_catches("201", "200")
    written.assert_catches('"/halls"', '"/rooms"')
    written.assert_catches("ledger.record(booking.code)", "pass")
