"""Which folder may import which, and what a command may load."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "datasets": set(),
    "features": set(),
    "models": {"features"},
    "experiments": {"conf", "datasets", "features", "models"},
}


def imports_of(path):
    """Dotted names, relative ones resolved from the repository's root."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = ("phasebench", *package)[: len(package) + 2 - node.level] if node.level else ()
            for alias in node.names:
                yield ".".join([*base, *filter(None, [node.module]), alias.name])


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_one_way(folder):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    for path in paths:
        for name in imports_of(path):
            top, second, *_ = [*name.split("."), ""]
            if top == "phasebench":
                assert second in {folder, *MAY_IMPORT[folder]}, f"{path} imports {name}"
            if top in ("hydra", "omegaconf"):
                assert folder == "experiments", f"{path} imports {name}"
            if top == "mlflow":
                assert path.parent == ROOT / "experiments/_tracking", f"{path} imports {name}"


def loaded_by(code, folder):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    command = [sys.executable, "-c", f"{report}\n{code}"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.parametrize(
    "code",
    [
        "from phasebench.experiments._cli import main; main(['--help'])",
        "import phasebench.features",
    ],
)
def test_help_and_the_features_load_nothing_heavy(code, tmp_path):
    loaded = loaded_by(code, tmp_path)
    assert "phasebench" in loaded
    assert not loaded & {"torch", "mlflow", "mne"}


def test_a_run_without_the_predictor_loads_no_torch(work):
    words = "'dataset.subjects=10', 'model=lda', 'selector=manova', 'compute.workers=1'"
    loaded = loaded_by(f"from phasebench.experiments import run; run({words})", work)
    assert "mlflow" in loaded
    assert "torch" not in loaded
