"""Time to retrain the component classifier as labels accumulate, beside a plain scikit-learn SVC on the same rows.

python tests/benchmarks/retraining.py [--method guided] [--cpu]

The labels are the starter set's examples, jittered, with one in ten answered wrongly.
"""

import argparse
import time
import timeit
from functools import partial

import numpy as np
from sklearn.svm import SVC

from percussion_lab.evaluate.tables import text_table
from percussion_lab.learn.components.classifier import Example, default_model_settings, train
from percussion_lab.learn.components.starter import starter_set
from percussion_lab.learn.components.validation import training_set


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="guided")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    arguments = parser.parse_args()
    method, clock = arguments.method, time.process_time if arguments.cpu else time.perf_counter
    starter, settings, random = starter_set(method), default_model_settings(method), np.random.default_rng(0)
    chosen = random.choice(len(starter.shares), 2000)
    features = starter.features[chosen] * random.normal(1, 0.05, (2000, len(starter.names)))
    answers = starter.percussive[chosen] ^ (random.random(2000) < 0.1)
    pairs = zip(features.tolist(), answers.tolist(), strict=True)
    labels = [Example(dict(zip(starter.names, row, strict=True)), answer, "song") for row, answer in pairs]
    rows = []
    for count in (1, 50, 500, 2000):
        data = training_set(method, labels[:count], settings)
        peer = partial(SVC(C=settings.c, gamma=0.5 / settings.sigma**2).fit, data.scaled, data.percussive, data.weights)
        ours = partial(train, method, labels[:count], settings)
        again = partial(ours, train(method, labels[: count - 1], settings))
        rows.append(
            [count, *(1000 * min(timeit.repeat(each, timer=clock, number=1, repeat=3)) for each in (again, ours, peer))]
        )
    print(text_table(["labels", "one label more, ms", "afresh, ms", "plain SVC, ms"], rows, decimals=0))


if __name__ == "__main__":
    main()
