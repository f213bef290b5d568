import collections
import threading
import time

from lab import settle

from percussion_lab.workbench.events import Events, Topic
from percussion_lab.workbench.jobs import Jobs


def test_a_change_calls_each_listener_once_and_after_those_before_it():
    events, calls = Events(), []
    events.on(lambda: (calls.append("part"), events.emit(Topic.ROWS)), Topic.LIBRARY)
    events.on(lambda: calls.append("view"), Topic.LIBRARY, Topic.ROWS, Topic.MESSAGE)
    with events.one_change():
        events.emit(Topic.MESSAGE)
        events.emit(Topic.LIBRARY)
        assert not calls
    assert calls == ["part", "view"]


def test_a_label_refreshes_a_view_of_everything_once(workbench):
    calls = collections.Counter()
    workbench.session.on(lambda: calls.update(["view"]), *Topic)
    workbench.labelling.label(True, ["3"], advance=True)
    assert calls == {"view": 1}
    settle(workbench)


def test_the_threads_of_finished_jobs_end():
    jobs, answers = Jobs(print), []
    before = threading.active_count()
    for number in range(20):
        jobs.start(f"queue {number}", lambda progress, number=number: number, answers.append)
    deadline = time.monotonic() + 60
    while (jobs.active() or threading.active_count() > before) and time.monotonic() < deadline:
        jobs.pump()
        time.sleep(0.002)
    assert sorted(answers) == list(range(20)) and threading.active_count() <= before
    jobs.close()
