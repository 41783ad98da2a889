"""`python -m benchmarks.peers NAME QUESTION ANSWER`: time one peer along a path."""

import sys
from importlib import import_module
from time import process_time

import numpy as np

from benchmarks.peers.question import Question

WARM_UP = 100


def main(name: str, question_file: str, answer_file: str) -> None:
    """Only the solves are timed. Loading the model and making the targets cost the peer nothing."""
    question = Question.load(question_file)
    target_servo = import_module(f"benchmarks.peers.with_{name}").TargetServo
    warming, solver = target_servo(question), target_servo(question)
    targets = [solver.target(pose) for pose in question.poses]
    for target in targets[:WARM_UP]:
        warming.step(target)
    q, spent = [], []
    for part in (targets[: question.first_lap_end], targets[question.first_lap_end :]):
        began = process_time()
        q += [solver.step(target) for target in part]
        spent.append(1e3 * (process_time() - began) / (len(part) * question.tick))
    np.savez(answer_file, q=np.array(q)[:, solver.columns], spent=spent)


if __name__ == "__main__":
    main(*sys.argv[1:])
