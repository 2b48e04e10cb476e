"""Runs the benchmarks one after another: all of them, or those named."""

import subprocess
import sys
from pathlib import Path

runnable = sorted(
    path.stem
    for path in Path(__file__).parent.glob("[a-z]*.py")
    if '__name__ == "__main__"' in path.read_text()
)
if unknown := set(sys.argv[1:]) - set(runnable):
    sys.exit(f"No benchmark is called {', '.join(unknown)}. There are: {', '.join(runnable)}.")
failed = []
for name in sys.argv[1:] or runnable:
    print(f"\n## {name}\n", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
