"""Run pytest in a fork of a process that has imported it, and nothing else.

Most runs of a written suite take less time than that import does.
"""

import atexit
import functools
import importlib
import json
import os
import subprocess
import sys
import tempfile

HASH_SEED = "99"


def run_pytest(arguments, folder, environment):
    """As `python -m pytest` would, with all that it prints in `stdout`."""
    with tempfile.NamedTemporaryFile("r") as output:
        request = [list(map(str, arguments)), str(folder), environment, output.name]
        print(json.dumps(request), file=_server().stdin, flush=True)
        status = int(_server().stdout.readline())
        return subprocess.CompletedProcess(arguments, status, output.read(), "")


@functools.cache
def _server():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONHASHSEED": HASH_SEED, "PYTHONPATH": ""}
    server = subprocess.Popen([sys.executable, "-P", __file__], env=environment, **pipes)
    atexit.register(server.communicate)
    return server


def _serve():
    import pytest
    from _pytest.config import default_plugins

    for plugin in default_plugins:
        importlib.import_module(f"_pytest.{plugin}")
    sys.dont_write_bytecode = True
    for line in sys.stdin:
        arguments, folder, environment, output = json.loads(line)
        if child := os.fork():
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
            continue
        written = os.open(output, os.O_WRONLY)
        for descriptor, file in enumerate((os.open(os.devnull, os.O_RDONLY), written, written)):
            os.dup2(file, descriptor)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        sys.path[:0] = [folder, environment["PYTHONPATH"]]
        sys.argv = ["pytest", *arguments]
        status = pytest.main()
        sys.stdout.flush()
        os._exit(status)


if __name__ == "__main__":
    _serve()
