"""The worker's entry, run as a script by an interpreter in which testgen need not be installed."""

import sys
import types


def main() -> None:
    if sys.version_info < (3, 9):  # noqa: UP036 - the user chooses this interpreter
        sys.exit("testgen needs Python 3.9 or later to run the code under test")
    del sys.path[0]  # this folder, whose modules would hide the user's
    # Empty stand-ins for the outer packages, whose own code needs our dependencies.
    for name, folder in (("testgen", sys.argv[1]), ("testgen.program", sys.argv[1] + "/program")):
        sys.modules[name] = package = types.ModuleType(name)
        package.__path__ = [folder]
    from testgen.program.python.worker.server import serve

    serve()


if __name__ == "__main__":
    main()
