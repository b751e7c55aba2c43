"""A pytest plugin that lets the tests run in a checkout of any name.

The top folder of the repository holds the package's `__init__.py`. pytest would import that file
under the folder's name, which fails for a name such as `crossdock-main`.
"""

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collect_directory(path, parent):
    """Collect every folder as a plain folder, and none as a package."""
    return pytest.Dir.from_parent(parent, path=path)
