"""Keeps the model in step with the library, and says which predictions that changed."""

import dataclasses
from collections.abc import Callable

import numpy as np

from percussion_lab.learn import svm
from percussion_lab.learn.classifier import ModelSettings, gather_examples
from percussion_lab.learn.starter import starter_set
from percussion_lab.progress import Progress
from percussion_lab.workbench.desk import Desk, Topic
from percussion_lab.workbench.judges import model_settings, save_model_settings, train_judge
from percussion_lab.workbench.study import Judge

_MOST_NAMED = 6


class Learning:
    """One model per method, since each has its own starter set; all learn from all labels."""

    def __init__(self, desk: Desk) -> None:
        self.paused = False
        self.changed: frozenset[str] = frozenset()
        """The unlabelled components whose prediction the last training turned over."""
        self.news = ""
        """What the last training did, in a line."""
        self._desk = desk
        self._judges: dict[str, Judge] = {}
        self._stale: set[str] = set()
        desk.on(self._labels_changed, Topic.LIBRARY)
        desk.on(self._forget_changes, Topic.COMPONENTS)

    def judge(self, method: str) -> Judge | None:
        """The latest model for `method`, if one has been trained."""
        return self._judges.get(method)

    @property
    def behind(self) -> bool:
        """Whether there are labels that the shown model has not seen."""
        return bool(self._stale & self._shown_methods())

    def settings(self, method: str) -> ModelSettings:
        """The person's settings for a method's model."""
        return model_settings(self._desk.library, method)

    def set_settings(self, method: str, settings: ModelSettings) -> None:
        """Store and apply them. A new threshold needs no training, so it can be dragged."""
        before, judge = self.settings(method), self.judge(method)
        gather_examples(starter_set(method), [], settings)  # refuses an unknown feature before it is stored
        save_model_settings(self._desk.library, method, settings)
        if judge and settings == dataclasses.replace(before, threshold=settings.threshold):
            self._adopt(method, Judge(judge.model, settings.threshold), f"Threshold {settings.threshold:.2f}")
        else:
            self._train(method, "Model retrained")

    def set_paused(self, paused: bool) -> None:
        """While paused, labels are saved and heard but predictions stay as they are."""
        self.paused = paused
        if not paused and self.behind:
            self.retrain()
        self._desk.emit(Topic.MODEL)

    def prepare(self, method: str, then: Callable[[Judge], None] | None = None) -> None:
        """Make sure that a model for `method` exists or is on its way."""
        if method in self._judges and (self.paused or method not in self._stale) and not self._training(method):
            if then:
                then(self._judges[method])
        elif then or not self._training(method):
            self._train(method, "", then)

    def warm_up(self) -> None:
        """Import scikit-learn now: it takes a second, which the first label must not wait for."""
        self._desk.jobs.start("imports", lambda progress: svm.warm_up())

    def retrain(self) -> None:
        """Train the shown methods' models on the library as it is."""
        for method in self._shown_methods():
            self._train(method, "Model retrained")

    def _labels_changed(self) -> None:
        self._stale = set(self._judges)
        if not self.paused:
            self.retrain()
        self._desk.emit(Topic.MODEL)

    def _forget_changes(self) -> None:
        self.changed, self.news = frozenset(), ""

    def _shown_methods(self) -> set[str]:
        return {study.record.recipe.method for study in self._desk.studies.values() if study.components}

    def _training(self, method: str) -> bool:
        return bool(self._desk.jobs.active(f"train {method}"))

    def _train(self, method: str, news: str, then: Callable[[Judge], None] | None = None) -> None:
        labels, settings = self._desk.library.labels, self.settings(method)

        def work(progress: Progress) -> Judge:
            return train_judge(method, labels.values(), settings)

        def trained(judge: Judge) -> None:
            if labels == self._desk.library.labels:
                self._stale.discard(method)
            judge = Judge(judge.model, self.settings(method).threshold)
            count = f"{len(labels)} label{'' if len(labels) == 1 else 's'}"
            self._adopt(method, judge, news and f"{news} on {count}")
            if then:
                then(judge)

        self._desk.jobs.start(f"train {method}" if then is None else f"train {method} once", work, trained)

    def _adopt(self, method: str, judge: Judge, news: str) -> None:
        desk, before = self._desk, self._desk.study
        self._judges[method] = judge
        own = {side: study for side, study in desk.studies.items() if study.record.recipe.method == method}
        judged = {side: dataclasses.replace(study, judge=judge) for side, study in own.items()}
        after = judged.get(desk.side)
        if before and before.judge and after and news:
            turned = np.flatnonzero((before.predicted != after.predicted) & ~after.labelled)
            keys = [after.components[place].key for place in turned]
            self.changed = frozenset(keys)
            named = ", ".join(keys[:_MOST_NAMED]) + (", …" if len(keys) > _MOST_NAMED else "")
            outcome = f"{len(keys)} prediction{'' if len(keys) == 1 else 's'} changed: {named}"
            self.news = f"{news} · {outcome if keys else 'no prediction changed'}"
        desk.show(judged, None, Topic.MODEL)
