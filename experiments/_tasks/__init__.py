"""What a run can be asked to do. Each task holds its own checks, metrics, figures and headline."""

from .._errors import require_choice
from .classify import Classify
from .forecast import Forecast
from .task import Shared, Task

TASKS: dict[str, type[Task]] = {task.name: task for task in (Classify, Forecast)}

__all__ = ["TASKS", "Shared", "Task", "task_named"]


def task_named(name: object) -> type[Task]:
    require_choice("task", name, tuple(TASKS))
    return TASKS[str(name)]
