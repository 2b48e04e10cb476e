from tests.program.python.projects import project

STOCK = """
import argparse

def main(argv=None):
    parser = argparse.ArgumentParser(prog="stock")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("add").add_argument("--count", type=int, required=True)
    commands.add_parser("list")
    args = parser.parse_args(argv)
    if args.command == "add":
        print("added", args.count)
        return 0
    return 3
"""


def test_a_suite_catches_faults_behind_a_parser(tmp_path):
    written = project(tmp_path, STOCK)
    written.assert_passes()
    written.assert_catches("return 3", "return 0")
    written.assert_catches('"--count",', '"--amount", dest="count",')
    written.assert_catches('print("added", args.count)', "pass")
