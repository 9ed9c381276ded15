import pytest
from project import Project

from lifedist.distributions import registry


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    """A law that a test registers is gone after it."""
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "my project")
