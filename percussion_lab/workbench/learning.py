"""Keeps the model in step with the library, and says which predictions that changed."""

import dataclasses
from collections.abc import Callable

import numpy as np

from percussion_lab import methods
from percussion_lab.batch.classifiers import examples, model_settings, save_model_settings
from percussion_lab.batch.labelled_analysis import TrainedClassifier
from percussion_lab.counting import counted
from percussion_lab.learn import svm
from percussion_lab.learn.components.classifier import ModelSettings, gather_examples, train
from percussion_lab.learn.components.starter import starter_set
from percussion_lab.progress import Progress
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import SIDES, Session

_MOST_NAMED = 6


class Learning:
    """One model per method, since each has its own starter set; all learn from all labels."""

    def __init__(self, session: Session) -> None:
        self.paused = False
        self.changed: frozenset[str] = frozenset()
        """The unlabelled components whose prediction the last training turned over."""
        self.news = ""
        """What the last training did, in a line."""
        self._session = session
        self._classifiers: dict[str, TrainedClassifier] = {}
        self._stale: set[str] = set()
        session.on(self._labels_changed, Topic.LIBRARY)
        session.on(self._forget_changes, Topic.COMPONENTS)

    def classifier(self, method: str) -> TrainedClassifier | None:
        """The latest model for `method`, if one has been trained."""
        return self._classifiers.get(method)

    @property
    def behind(self) -> bool:
        """Whether there are labels that the shown model has not seen."""
        return bool(self._stale & self._shown_methods())

    def settings(self, method: str) -> ModelSettings:
        """The person's settings for a method's model."""
        return model_settings(self._session.library, method)

    def set_settings(self, method: str, settings: ModelSettings) -> None:
        """Store and apply them. A new threshold needs no training, so it can be dragged."""
        before = self.settings(method)
        classifier = self.classifier(method)
        gather_examples(starter_set(method), [], settings)  # refuses an unknown feature before it is stored
        save_model_settings(self._session.library, method, settings)
        if settings.use_starter != before.use_starter:
            self._set_starter_for_others(method, settings.use_starter)
        if classifier and settings == dataclasses.replace(before, threshold=settings.threshold):
            self._adopt(
                method, TrainedClassifier(classifier.model, settings.threshold), f"Threshold {settings.threshold:.2f}"
            )
        else:
            self._train(method, "Model retrained")

    def set_paused(self, paused: bool) -> None:
        """While paused, labels are saved and heard but predictions stay as they are."""
        self.paused = paused
        if not paused and self.behind:
            self.retrain()
        self._session.emit(Topic.MODEL)

    def prepare(self, method: str, then: Callable[[TrainedClassifier], None] | None = None) -> None:
        """Make sure that a model for `method` exists or is on its way."""
        if method in self._classifiers and (self.paused or method not in self._stale) and not self._training(method):
            if then:
                then(self._classifiers[method])
        elif then or not self._training(method):
            self._train(method, "", then)

    def warm_up(self) -> None:
        """Import scikit-learn now: it takes a second, which the first label must not wait for."""
        self._session.jobs.start("imports", lambda progress: svm.warm_up())

    def retrain(self) -> None:
        """Train the shown methods' models on the library as it is."""
        for method in self._shown_methods():
            self._train(method, "Model retrained")

    def _set_starter_for_others(self, method: str, use_starter: bool) -> None:
        """Whether to train on one's own labels alone is one decision, which must not change with a song's method."""
        others = methods.SEPARATORS.keys() - {method}
        for other in others:
            settings = dataclasses.replace(self.settings(other), use_starter=use_starter)
            save_model_settings(self._session.library, other, settings)
        for other in others & self._classifiers.keys():
            self._train(other, "Model retrained")

    def _labels_changed(self) -> None:
        self._stale = set(self._classifiers)
        if not self.paused:
            self.retrain()
        self._session.emit(Topic.MODEL)

    def _forget_changes(self) -> None:
        self.changed = frozenset()
        self.news = ""

    def _shown_methods(self) -> set[str]:
        return {analysis.record.spec.method for analysis in self._session.analyses.values() if analysis.components}

    def _training(self, method: str) -> bool:
        return bool(self._session.jobs.active(f"train {method}"))

    def _train(self, method: str, news: str, then: Callable[[TrainedClassifier], None] | None = None) -> None:
        labels = self._session.library.labels
        settings = self.settings(method)
        latest = self.classifier(method)

        def work(progress: Progress) -> TrainedClassifier:
            model = train(method, examples(labels.values()), settings, latest.model if latest else None)
            return TrainedClassifier(model, settings.threshold)

        def trained(classifier: TrainedClassifier) -> None:
            if labels == self._session.library.labels:
                self._stale.discard(method)
            classifier = TrainedClassifier(classifier.model, self.settings(method).threshold)
            count = counted(len(labels), "label")
            self._adopt(method, classifier, news and f"{news} on {count}")
            if then:
                then(classifier)

        self._session.jobs.start(f"train {method}" if then is None else f"train {method} once", work, trained)

    def _adopt(self, method: str, classifier: TrainedClassifier, news: str) -> None:
        session = self._session
        before = self._session.analysis
        self._classifiers[method] = classifier
        own = {
            side: analysis
            for side, analysis in session.analyses.items()
            if side in SIDES and analysis.record.spec.method == method
        }
        judged = {side: dataclasses.replace(analysis, classifier=classifier) for side, analysis in own.items()}
        after = judged.get(session.side)
        if before and before.classifier and after and news:
            turned = np.flatnonzero((before.predicted != after.predicted) & ~after.labelled)
            keys = [after.components[place].key for place in turned]
            self.changed = frozenset(keys)
            named = ", ".join(keys[:_MOST_NAMED]) + (", …" if len(keys) > _MOST_NAMED else "")
            outcome = f"{counted(len(keys), 'prediction')} changed: {named}"
            self.news = f"{news} · {outcome if keys else 'no prediction changed'}"
        session.show(judged, None, Topic.MODEL)
