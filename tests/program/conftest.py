import os

import pytest

MEMORY = "/dev/shm"


@pytest.fixture(autouse=True, scope="module")
def without_our_own_plugins():
    """Each confirmation of a suite would load them all, which takes longer than the search."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
        yield


@pytest.fixture(autouse=True, scope="module")
def with_workers_in_memory(tmp_path_factory):
    """A search makes and removes thousands of files, which takes long on some disks."""
    tmp_path_factory.getbasetemp()  # which is to stay where it is
    with pytest.MonkeyPatch.context() as patch:
        if os.access(MEMORY, os.W_OK):
            patch.setattr("tempfile.tempdir", MEMORY)
        yield
