from tests.program.python.projects import project

ACCOUNTS = """
from pathlib import Path
from sqlalchemy import create_engine
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column, sessionmaker

engine = create_engine(f"sqlite:///{Path(__file__).with_name('live.db')}")
open_session = sessionmaker(engine)

class Base(DeclarativeBase):
    pass

class Account(Base):
    __tablename__ = "accounts"
    id: Mapped[int] = mapped_column(primary_key=True)
    balance: Mapped[int]

def deposit(number: int, cents: int) -> bool:
    with open_session() as session:
        account = session.get(Account, number)
        if account is None:
            return False
        account.balance += cents
        session.commit()
        return True

def open_account(session: Session, balance: int) -> None:
    session.add(Account(balance=balance))
"""


def test_a_suite_catches_lost_writes_and_spares_the_configured_database(tmp_path):
    written = project(tmp_path, ACCOUNTS, files={"live.db": ""})
    written.assert_passes()
    written.assert_catches("session.commit()", "session.flush()")
    written.assert_catches("session.add(Account(balance=balance))", "pass")
    assert (tmp_path / "live.db").read_bytes() == b""
