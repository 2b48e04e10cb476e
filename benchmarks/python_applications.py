"""Coverage of our pytest suites on application code, beside CoverUp's published runs.

    python -m benchmarks.python_applications [given | unseen | MODULE...]

Each module takes about 40 s. The first run installs the applications outside the checkout.
"""

import sys
from statistics import mean

from benchmarks import sandbox
from benchmarks.harness import CORPUS, print_header, print_row, reference

SECONDS = 30

# Four modules of 14 to 160 branches from each, drawn at random and never used to tune the search.
UNSEEN = {
    "gitlint-core==0.19.1": "gitlint.cli gitlint.config gitlint.git gitlint.rules",
    "mkdocs==1.6.1": "mkdocs.structure.nav mkdocs.structure.pages mkdocs.utils.meta "
    "mkdocs.utils.yaml",
    "pipx==1.21.8": "pipx.commands.reset pipx.commands.uninstall pipx.fanout pipx.util",
    "pre-commit==4.7.0": "pre_commit.commands.autoupdate pre_commit.commands.hook_impl "
    "pre_commit.languages.pygrep pre_commit.repository",
    "td-watson==2.1.0": "watson.autocompletion watson.frames watson.utils watson.watson",
    "twine==7.0.0": "twine.auth twine.commands.upload twine.package twine.sdist",
}


def run(name, python, peer="-"):
    """The shares of branches covered and of mutants killed. A failed run or suite scores 0."""
    folder = sandbox.fresh_folder("suites", name)
    suite, source = folder / f"test_{name.replace('.', '_')}.py", sandbox.source_of(name, python)
    options = ["-o", suite, "--time-limit", SECONDS, "--python", python, "--json"]
    made = sandbox.sandboxed(folder, sys.executable, "-m", "testgen", "program", source, *options)
    (folder / "result.json").write_text(made.out or made.err)
    if made.status or not sandbox.is_stable(python, suite):
        print_row(name, "-", f"FAILED ({made.status})", peer, "-", "-", f"{made.seconds:.0f}")
        return 0, 0
    covered, total = sandbox.branches(python, suite, source)
    mutants = made.document.get("mutants", {"killed": 0, "total": 0})
    shares = covered / total, mutants["killed"] / max(mutants["total"], 1)
    tests, seconds = made.document["tests"], f"{made.seconds:.0f}"
    print_row(name, total, f"{shares[0]:.1%}", peer, tests, f"{shares[1]:.1%}", seconds)
    return shares


def table(peers, python):
    print_header("Module", "Branches", "Covered", "by CoverUp", "Tests", "Mutants killed", "s")
    covered, killed = zip(*(run(name, python, peer) for name, peer in peers.items()), strict=True)
    print(f"\nMeans: {mean(covered):.1%} of branches, {mean(killed):.1%} of mutants\n")


def main(chosen):
    def wanted(group, peers):
        return {n: p for n, p in peers.items() if not chosen or group in chosen or n in chosen}

    folder = CORPUS / "applications"
    rows = reference("applications")
    if given := wanted("given", {row["module"]: f"{row['coverup']}%" for row in rows}):
        installs = ["--no-deps", "-r", folder / "requirements.txt"], ["-r", folder / "needs.txt"]
        table(given, sandbox.environment("apps", *installs))
    if unseen := wanted("unseen", dict.fromkeys(" ".join(UNSEEN.values()).split(), "-")):
        table(unseen, sandbox.environment("unseen", ["pytest", "coverage", *UNSEEN]))


if __name__ == "__main__":
    main(sys.argv[1:])
