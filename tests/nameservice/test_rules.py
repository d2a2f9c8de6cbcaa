"""Rules that no backend has a part in."""

import pytest

from mms.errors import StoreUnavailable
from mms.nameservice import Address, Concern, Entry, Nameservice
from mms.nameservice.backends.files import FileBackend

AT = Address("acme/probe", "master")
NEW = Entry.unborn(AT, "ledger").with_concerns(config=Concern(1, {"secret": "x"}))


@pytest.fixture
def backend(tmp_path):
    return FileBackend(tmp_path)


@pytest.fixture
def names(backend):
    (made := Nameservice(backend)).register(NEW)
    return made


def test_a_revived_record_never_has_a_lower_head(names):
    names.advance(AT, "head", Concern(5, {"id": "old"}))
    names.retract(AT)
    assert names.register(NEW.with_concerns(head=Concern(2, {"id": "new"}))).concerns["head"] == (
        6,
        {"id": "new"},
    )


def test_one_is_not_true(names):
    names.advance(AT, "index", Concern(1, {"x": 1}))
    assert not names.push(AT, "index", Concern(1, {"x": True}), Concern(2, {})).is_updated
    names.advance(AT, "index", Concern(1, {"x": True}), is_rebuild=True)
    assert names.get(AT).concerns["index"].payload["x"] is True


def test_a_retraction_or_revival_that_was_cut_off_can_be_repeated(names, backend, monkeypatch):
    def fail(*_):
        raise StoreUnavailable("injected")

    for step, state, config in (
        (lambda: names.retract(AT), "retracted", None),
        (lambda: names.register(NEW), "ready", {"secret": "x"}),
    ):
        with monkeypatch.context() as broken:
            broken.setattr(backend, "swap", fail)
            with pytest.raises(StoreUnavailable):
                step()
        concerns = step().concerns
        assert (concerns["status"].payload["state"], concerns["config"].payload) == (state, config)
