from tests.program.python.projects import project

STORE = """
def create(db):
    db.execute("create table stock (name text, count integer)")

def add(db, name: str, count: int):
    db.execute("insert into stock values (?, ?)", (name, count))
    db.commit()

def level(db, name: str):
    row = db.execute("select count from stock where name = ?", (name,)).fetchone()
    if row is None:
        return 0
    return row[0]
"""


def test_a_suite_catches_faults_in_the_statements(tmp_path):
    written = project(tmp_path, STORE)
    written.assert_passes()
    written.assert_catches("db.commit()", "pass")
    written.assert_catches("select count", "select name")
    written.assert_catches('db.execute("create', 'str("create')
