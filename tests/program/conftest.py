import pytest


@pytest.fixture(autouse=True, scope="module")
def without_our_own_plugins():
    """Each confirmation of a suite would load them all, which takes longer than the search."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
        yield
