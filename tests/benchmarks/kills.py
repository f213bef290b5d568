"""Kills the app at random moments while it migrates a library and works in it, and looks for what was lost.

    python tests/benchmarks/kills.py [--kills 1000] [--seed 0]

After each kill the library must open without a notice and hold all that the app had acknowledged. Of the step that
was under way it must hold all or nothing. Every fourth kill starts again from the released library. It needs Linux.

To add a kind of work, put a step in `STEPS`, and whatever it stores in `facts`.
"""

import argparse
import collections
import contextlib
import json
import os
import random
import shutil
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path
from unittest import mock

from percussion_lab.separate.teaching import TeachingSettings
from percussion_lab.store.analysis_cache import AnalysisCache
from percussion_lab.store.change_set import TAUGHT
from percussion_lab.store.library import Library
from percussion_lab.store.song import Song
from percussion_lab.transcribe.hit import Hit
from percussion_lab.workbench.workbench import Workbench

RELEASED = Path(__file__).parents[1] / "fixtures" / "released-cf69c27"
SONG = Song.at(RELEASED / "song.flac")
KILLS_A_LIBRARY = 4


def facts(library):
    """All that must survive, as text by name."""
    record = library.last_shown(SONG.id)
    return {
        **{label_fact(key): repr((label.percussive, label.changed)) for key, label in library.labels.items()},
        f"names {record.id}": repr(sorted(library.names(record).items())),
        f"edits {record.id}": repr([edit.parents for edit in library.edits(record)]),
        "marks": repr(library.marks(SONG.id)),
        "hits": library.transcription(SONG.id).to_json(),
        "guide": library.profile.guide_id,
        "taught": repr(library.document(SONG.id, TAUGHT)),
    }


def label_fact(key):
    return f"label {key.analysis} {key.component}"


# A step yields the names of the facts that it will change, and then changes them. Its return is the acknowledgement,
# so one that starts a job must `settle`. It may add facts that it did not name.


def labelling(workbench, chance):
    analysis = workbench.session.analysis
    percussive = chance.random() < 0.5
    others = [key for key, place in analysis.index.items() if analysis.percussive[place] != percussive]
    keys = chance.sample(others, min(len(others), chance.randint(1, 3)))
    yield [label_fact(analysis.label_id(key)) for key in keys]
    if keys:
        workbench.labelling.label(percussive, keys)


def marking(workbench, chance):
    marks = workbench.marking.marks
    start_s = chance.uniform(0, 3.5)
    yield ["marks"]
    if len(marks) > 2:
        workbench.marking.remove([chance.choice(marks)])
    else:
        workbench.marking.add(False, (start_s, start_s + 0.3))


def learn_up_to_the_commit(workbench):
    """Learn with one step, in this process. It returns what was about to be committed."""
    brief = TeachingSettings().changed({"tuning.steps": 1, "tuning.remixes": 1, "tuning.rehearsed": 0})
    session = workbench.session
    with (
        mock.patch("percussion_lab.batch.teaching.TeachingSettings", return_value=brief),
        mock.patch.object(session.jobs.workers, "run", lambda work, progress: work(progress)),
        mock.patch.object(session, "commit") as commit,
    ):
        workbench.teaching.learn()
        settle(workbench, "learn")
    return commit.call_args


def learning(workbench, chance):
    yield []
    learn_up_to_the_commit(workbench)


def storing_what_was_learned(workbench, chance):
    call = learn_up_to_the_commit(workbench)
    record = workbench.session.analysis.record
    gone = [label_fact(key) for key, label in call.args[1].labels.items() if label is None]
    yield ["guide", "taught", f"names {record.id}", f"edits {record.id}", *gone]
    workbench.session.commit(*call.args, **call.kwargs)


def adding_a_hit(workbench, chance):
    yield ["hits"]
    workbench.transcribing.add(Hit(chance.uniform(0, 4), "snare"))


STEPS = [*[labelling] * 5, *[marking] * 4, *[adding_a_hit] * 2, learning, storing_what_was_learned]
QUICK_STEPS = [labelling, marking, adding_a_hit]


def settle(workbench, *queues):
    while workbench.session.jobs.active(*queues):
        workbench.session.tick()
        time.sleep(0.002)


def app(tell, chance, target):
    """Works until it is killed. It tells of each step when it begins, and of all facts when it is done."""
    if target == "migrating":
        tell(step="migrating", changes=[])
        with contextlib.closing(Library.open()) as library:
            tell(facts=facts(library))
    workbench = Workbench()
    workbench.learning.set_paused(True)
    workbench.opening.open(SONG.path)
    settle(workbench, "open", "analysis")
    while True:
        step = chance.choice([*QUICK_STEPS, *{each for each in STEPS if each.__name__ == target}])
        running = step(workbench, chance)
        tell(step=step.__name__, changes=next(running))
        next(running, None)
        assert not workbench.session.problems, workbench.session.problems
        tell(facts=facts(workbench.session.library))
        workbench.session.tick()


def killed_app(chance, target, durations_s):
    """What the app told, up to a random moment of a step named `target`. The first of a kind is timed, not cut."""
    reading, writing = os.pipe()
    seed = chance.random()
    if (pid := os.fork()) == 0:
        try:
            os.setsid()  # its workers die with it
            with os.fdopen(writing, "w") as pipe:
                app(
                    lambda **news: print(json.dumps(news), file=pipe, flush=True),
                    random.Random(seed),
                    target,
                )
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        told = []
        try:
            while not told or told[-1].get("step") != target:
                told.append(json.loads(pipe.readline()))
            if target in durations_s:
                time.sleep(chance.uniform(0, durations_s[target]))
            else:
                began = time.perf_counter()
                told.append(json.loads(pipe.readline()))
                durations_s[target] = time.perf_counter() - began
        finally:
            os.killpg(pid, signal.SIGKILL)
            _, status = os.waitpid(pid, 0)
        assert os.WIFSIGNALED(status), "the app failed by itself"
        return told + [json.loads(line) for line in pipe if line.endswith("\n")]


def losses(acknowledged, changing):
    """What is wrong with the library now, and its facts."""
    with contextlib.closing(Library.open()) as library:
        stored = facts(library)
        wrong = list(filter(None, [library.notice, library.refusal]))
        wrong += [f"analysis {id_} is lost" for id_ in library.worked_on() if not AnalysisCache().load(id_)]
    changed = {name for name in {*acknowledged, *changing} if stored.get(name) != acknowledged.get(name)}
    if changed and changed != set(changing):
        wrong.append(f"these differ: {sorted(changed)}; under way: {sorted(changing)}")
    return wrong, stored


def start_afresh(home):
    shutil.rmtree(home, ignore_errors=True)
    shutil.copytree(RELEASED / "home", home)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chance = random.Random(arguments.seed)
    durations_s = {}
    interrupted = collections.Counter()
    steps_done = 0
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch, "home")
        os.environ["PERCUSSION_LAB_HOME"] = str(home)
        start_afresh(home)
        _, released = losses({}, [])
        for number in range(arguments.kills):
            target = chance.choice(STEPS).__name__
            if number % KILLS_A_LIBRARY == 0:
                start_afresh(home)
                target, stored = "migrating", released
            told = killed_app(chance, target, durations_s)
            acknowledged = [stored, *(news["facts"] for news in told if "facts" in news)]
            wrong, stored = losses(acknowledged[-1], told[-1].get("changes", []))
            interrupted[told[-1].get("step", "between steps")] += 1
            steps_done += len(acknowledged) - 1
            failures += bool(wrong)
            for problem in wrong:
                print(f"kill {number + 1}: {problem}", file=sys.stderr)
    print("| killed while | times |\n| --- | ---: |")
    for name, count in interrupted.most_common():
        print(f"| {name.replace('_', ' ')} | {count} |")
    print(f"\n{arguments.kills} kills, {failures} with a loss, after {steps_done} acknowledged steps")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
