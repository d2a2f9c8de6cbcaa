import pytest

from tests.support.provider import StandIn


@pytest.fixture
def stand_in(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with StandIn() as running:
        yield running
