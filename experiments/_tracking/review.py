"""What MLflow's pages open on: the view of the runs table, and the descriptions."""

import json
import re
import textwrap

from .._hashing import key_of
from .store import VIEW, Store

DESCRIPTION = "mlflow.note.content"
_VIEW_TAG = f"mlflow.sharedViewState.{VIEW}"
_LONGEST_TAG = 5000
_ERRORS = ("validation_error",)
"""The metrics of which less is better."""


def as_block(text: str) -> str:
    """Indented, so that Markdown shows users' names as they are."""
    lines = (
        textwrap.fill(line, 110, subsequent_indent=" " * (len(line) - len(line.lstrip()) + 4))
        for line in text.splitlines()
    )
    return "\n".join(f"    {line}" for each in lines for line in each.split("\n"))


def set_view(store: Store, experiment_id: str, metric: str) -> None:
    """The score and its interval first, and the best run on top."""
    columns = [f"metrics.`{metric}{end}`" for end in ("", "_low", "_high")]
    columns += ["params.`features.name`", "params.`model.name`", "tags.`warnings`", "tags.`leaky`"]
    view = {
        "orderByKey": f"metrics.`{metric}`",
        "orderByAsc": metric in _ERRORS,
        "selectedColumns": columns,
        "columnOrder": columns,
        # MLflow would cut the names of the bounds to the same letters.
        "columnWidths": {name: 10 + 7.5 * len(name.partition(".")[2]) for name in columns},
    }
    with store.explaining_errors():
        if store.backend.experiment_tags(experiment_id).get(_VIEW_TAG) != json.dumps(view):
            store.backend.set_experiment_tag(experiment_id, _VIEW_TAG, json.dumps(view))


def set_card(store: Store, experiment_id: str, name: str, text: str) -> None:
    """Put a dataset's card in the description. Whatever else is written there stays."""
    # A link's definition, which Markdown does not show, marks where the card begins.
    mark = f"[card {key_of(name)[:8]}]: # (phasebench rewrites the indented lines below)\n\n"
    with store.explaining_errors():
        old = store.backend.experiment_tags(experiment_id).get(DESCRIPTION, "")
        before, *rest = re.split(rf"{re.escape(mark)}(?:\n*    .*)*", old.replace("\r\n", "\n"))
        before, after = before + "\n\n" * bool(before and not rest), "".join(rest)
        block, room = as_block(text), _LONGEST_TAG - len(before + mark + after)
        if len(block) > room:
            cut = "\n    (`phasebench dataset show` has the rest.)"
            block = block[: max(room - len(cut), 0)].rpartition("\n")[0] + cut
        if len(block) <= room and (new := before + mark + block + after) != old:
            store.backend.set_experiment_tag(experiment_id, DESCRIPTION, new)
