"""Find a task by its name, its function, or `FILE.py:NAME`."""

from collections.abc import Callable, Iterable
from typing import Any

from environment_bridge import InputError
from environment_bridge.arguments import wrong_type
from environment_bridge.errors import unknown_name
from protocols.frame.lookup import load_from_file
from protocols.tasks.battery import TASKS
from protocols.tasks.task import Task

#: How a user names a task.
TaskName = str | Task | Callable[[Any], Any]


def find_task(task: TaskName) -> Task:
    found: Any = task
    if isinstance(task, str):
        if task not in TASKS and ":" not in task:
            raise unknown_name("task", task, [*TASKS, "FILE.py:NAME"])
        found = TASKS[task] if task in TASKS else load_from_file(task, "task")
    if isinstance(found, Task):
        return found
    if not callable(found) or isinstance(found, type):
        raise wrong_type("tasks", found, "names of tasks, functions of one subject, or Tasks")
    return Task(found)


def find_tasks(tasks: Iterable[TaskName]) -> dict[str, Task]:
    """Give each task once, by its name."""
    found: dict[str, Task] = {}
    for task in map(find_task, list(tasks) or [""]):
        if found.setdefault(task.name, task) != task:
            raise InputError(
                f"two different tasks are both called {task.name}: name one, as in "
                'Task(script, name="other")'
            )
    return found
