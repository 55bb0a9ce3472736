import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
DATA = Path(os.environ.get("PHASEBENCH_TEST_DATA", DEFAULT_DATA)).resolve()


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings."""
    if not DATA.is_dir():
        pytest.skip(f"no real recordings in {DATA}; set PHASEBENCH_TEST_DATA")
    return DATA
