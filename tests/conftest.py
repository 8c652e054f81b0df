import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support import Site

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of some hundred commands would compile lzkit anew

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(params=["native", "reference"])
def implementation(request):
    return request.param


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "work"


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Installs plugins, for this process and its children, until the test ends."""
    (tmp_path / "site").mkdir()
    made = Site(tmp_path / "site", monkeypatch)
    yield made
    made.forget()
