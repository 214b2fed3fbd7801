import tempfile
from pathlib import Path

import pytest

from e2e_bridge import Bench


@pytest.fixture
def bench():
    # pytest's own folders can be too long for a socket's path.
    with tempfile.TemporaryDirectory(prefix="bms-") as folder:
        made = Bench(Path(folder))
        yield made
        made.close()
