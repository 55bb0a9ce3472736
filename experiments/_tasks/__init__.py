"""What a run can be asked to do. Each task holds its own checks, metrics, figures and headline."""

from .._errors import require_choice
from .classify import Classify
from .forecast import Forecast
from .labelled.task import Labelled
from .regress import Regress
from .task import Shared, Task

TASKS: dict[str, type[Task]] = {task.name: task for task in (Classify, Regress, Forecast)}
LABELLED = {name: task for name, task in TASKS.items() if issubclass(task, Labelled)}
"""Those whose runs store held-out predictions, and so can be compared and corrected."""

__all__ = ["LABELLED", "TASKS", "Labelled", "Shared", "Task", "task_named"]


def task_named(name: object) -> type[Task]:
    require_choice("task", name, tuple(TASKS))
    return TASKS[str(name)]
