"""What every benchmark needs: the corpus, a measured process, and a table."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
CORPUS = Path(os.environ.get("TESTGEN_CORPUS", ROOT.parent / "shared/data")).resolve()


@dataclass(frozen=True)
class Measured:
    status: int
    out: str
    err: str
    seconds: float
    cpu_seconds: float
    megabytes: float

    @property
    def document(self):
        return json.loads(self.out)


def measure(*command, cwd=None):
    """Run a whole process, and take its time and peak memory."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=out, stderr=err, cwd=cwd)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        cpu_seconds = usage.ru_utime + usage.ru_stime
        return Measured(process.returncode, out.read(), err.read(), seconds, cpu_seconds, megabytes)


def run_testgen(*arguments, cwd=None):
    """Measure `testgen ... --json`, which must succeed."""
    run = measure(sys.executable, "-m", "testgen", *arguments, "--json", cwd=cwd)
    if run.status:
        sys.exit(f"testgen {' '.join(map(str, arguments))} failed:\n{run.err}")
    return run


def reference(folder):
    """The rows of a folder's reference.tsv."""
    path = CORPUS / folder / "reference.tsv"
    if not path.is_file():
        print("Skipped: the corpus is absent. Set TESTGEN_CORPUS to its folder.")
        sys.exit()
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def print_header(*columns):
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells):
    """A row of a Markdown table, printed at once since a benchmark takes a while."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
