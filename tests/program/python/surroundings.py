"""What a worker knows of a project, for tests of its parts in this process."""

from types import SimpleNamespace

from testgen.program.python.runtime.project import Project


def project_in(folder, module="subject"):
    """A project whose one module is in the folder."""
    places = {"root": folder, "project": folder, "path": folder / f"{module}.py"}
    places["folder"] = folder / "testgen-job/worker"
    return Project(SimpleNamespace(module=module, **{k: str(v) for k, v in places.items()}))
