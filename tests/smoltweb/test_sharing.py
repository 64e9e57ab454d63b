import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import transaction

from smoltweb.queries import sharing
from smoltweb.queries.sharing import only_reading, shared
from tests.waiting import PATIENCE_SECONDS, wait_for


class Readers:
    """The first one's work waits until the others have all asked."""

    def __init__(self):
        self.worked, self.go_on = [], threading.Event()

    def read(self, revision, fails=False):
        def work_out():
            self.worked.append(revision)
            self.go_on.wait(PATIENCE_SECONDS)
            if fails:
                raise ValueError
            return revision

        with only_reading():
            return shared("question", revision, work_out)

    def at_once(self, first, others, first_fails=False):
        with ThreadPoolExecutor(1 + len(others)) as pool:
            answers = [pool.submit(self.read, first, first_fails)]
            wait_for(lambda: self.worked)
            for revision in others:
                answers.append(pool.submit(self.read, revision))
                wait_for(lambda: sharing._works["question"].askers == len(answers))
            self.go_on.set()
        return [each.exception() or each.result() for each in answers]


def test_readers_of_one_revision_work_once():
    readers = Readers()
    assert readers.at_once(4, [4, 4, 4]) == [4, 4, 4, 4]
    assert readers.worked == [4]
    assert not sharing._works


def test_nobody_gets_an_older_revision_and_the_latest_serves_the_rest():
    readers = Readers()
    assert readers.at_once(4, [5, 7, 6]) == [4, 7, 7, 7]
    assert readers.worked == [4, 7]


def test_a_failure_is_not_shared():
    failure, *others = Readers().at_once(4, [4, 4], first_fails=True)
    assert isinstance(failure, ValueError)
    assert others == [4, 4]


def test_a_later_request_does_its_own_work_even_while_an_earlier_one_lasts():
    with only_reading():
        assert shared("question", 1, lambda: "first") == "first"
        assert shared("question", 1, lambda: "again") == "first"
        with only_reading():
            assert shared("question", 1, lambda: "restored") == "restored"


@pytest.mark.django_db(transaction=True)
def test_nothing_is_shared_with_a_transaction_or_outside_a_request():
    with only_reading():
        shared("question", 1, lambda: "first")
        with transaction.atomic():
            assert shared("question", 1, lambda: "own") == "own"
    assert [shared("question", 1, each) for each in (int, str)] == [0, ""]
