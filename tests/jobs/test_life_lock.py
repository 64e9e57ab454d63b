import sys

from apps.jobs.life_lock import LifeLock


def test_a_lock_is_held_for_its_block_and_one_that_was_left_behind_is_not(tmp_path):
    lock = LifeLock(tmp_path / "running/lock")
    with lock.held():
        assert lock.is_held() is True
    assert lock.is_held() is None
    lock.path.touch()
    assert lock.is_held() is False


def test_a_system_without_such_locks_goes_on_and_cannot_tell(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    lock = LifeLock(tmp_path / "running/lock")
    with lock.held():
        assert lock.is_held() is None
    assert list(lock.path.parent.iterdir()) == []
