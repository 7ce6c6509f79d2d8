"""nbval's kernels get the environment in which the stored outputs were made."""

import os
from unittest.mock import patch

import pytest

from diagnb._cli.environment import kernel_environment


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_setup():
    """nbval starts a kernel here. Other tests of the same run keep their own environment."""
    with patch.dict(os.environ, kernel_environment(), clear=True):
        yield
