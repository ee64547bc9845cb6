"""Converts many files. They are read and written beside the networks, and a bad one stops none."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from zoo.cli.places import PIPE, check_free
from zoo.errors import ZooError, caught
from zoo.framing.streams import ahead


@dataclass
class Task:
    source: Path
    target: Path
    given: Any = None
    model: str = ""
    outcome: Any = None  # what it became, or why it did not


@dataclass
class Pipeline:
    read: Callable[[Path], Any]
    choose: Callable[[Any], str]  # the model for what was read
    convert: Callable[[str, Iterable[Any]], Iterator[Any]]
    write: Callable[[Task], str]  # returns what to report
    force: bool

    def _check(self, target: Path) -> None:
        if target != PIPE and target.resolve() in self._taken:
            raise ZooError(
                f"{target} is an input, or another input's output. "
                "Convert this file alone, with -o and a new name."
            )
        check_free(target, self.force)

    def _opened(self, task: Task) -> Task:
        return replace(
            task, given=caught(self._check, task.target) or caught(self.read, task.source)
        )

    def _assigned(self, task: Task) -> Task:
        model = task.given if isinstance(task.given, ZooError) else caught(self.choose, task.given)
        return (
            replace(task, outcome=model)
            if isinstance(model, ZooError)
            else replace(task, model=model)
        )

    def _converted(self, model: str, tasks: Iterator[Task]) -> Iterator[Task]:
        """Those without a model have already been refused."""
        if not model:
            return tasks
        waiting = deque[Task]()  # `tee` would hold dozens of photos

        def inputs() -> Iterator[Any]:
            for task in tasks:
                waiting.append(task)
                yield task.given

        try:
            outcomes = self.convert(model, inputs())
        except ZooError as error:
            refusal = error
            return (replace(task, outcome=refusal) for task in tasks)
        return (replace(waiting.popleft(), outcome=outcome) for outcome in outcomes)

    def _saved(self, task: Task) -> Task:
        if isinstance(task.outcome, ZooError):
            return task
        refusal = caught(self._check, task.target)
        outcome = caught(self.write, task) if refusal is None else refusal
        if not isinstance(outcome, ZooError):
            self._taken.add(task.target.resolve())
        return replace(task, outcome=outcome)

    def run(self, pairs: list[tuple[Path, Path]]) -> None:
        self._taken, failures = {source.resolve() for source, _ in pairs}, 0
        tasks = map(self._assigned, ahead(self._opened, (Task(*pair) for pair in pairs)))
        runs = groupby(tasks, lambda task: task.model)
        for task in ahead(self._saved, (task for run in runs for task in self._converted(*run))):
            if not isinstance(task.outcome, ZooError):
                report = f"{task.source} -> {task.target}: {task.outcome}"
                print(report, file=sys.stderr if task.target == PIPE else sys.stdout, flush=True)
                continue
            if len(pairs) == 1:
                raise task.outcome
            failures += 1
            subject = "" if str(task.outcome).startswith(f"{task.source} ") else f"{task.source}: "
            print(f"zoo: {subject}{task.outcome}", file=sys.stderr)
        if failures:
            raise ZooError(f"{failures} of {len(pairs)} files failed.")
