"""MLflow's web interface, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import psutil

from .._errors import ExperimentError
from .review import set_view
from .store import DEFAULT_PORT, Store

_HOST = "127.0.0.1"


def serve(port: int | None, announce: Callable[[str], None], metrics: Mapping[str, str]) -> None:
    """Run until interrupted. Where the store is a server already, only say where it is.

    `metrics` has, for each kind of run, the one by which it is ranked.
    """
    store = Store.open(create=False)
    experiments = store.experiments()
    latest = {}
    for experiment_id in experiments:
        store.mark_dead_runs(experiment_id)
        with store.explaining_errors():
            found = store.backend.latest_runs(experiment_id, "dataset_digest", 20)
        scored = [run for run in found if run.tags.get("kind") in metrics]
        if scored:
            latest[experiment_id] = scored[0].started
            set_view(store, experiment_id, metrics[scored[0].tags["kind"]])
    order = sorted(latest, key=latest.__getitem__, reverse=True) or ["0"]

    def links(base: str | None = None) -> str:
        others = [f"{experiments[key]}: {store.view_link(key, base)}" for key in order[1:10]]
        return "\n".join([f"The runs are at {store.view_link(order[0], base)}", *others])

    if store.is_server:
        announce(links())
        return

    port = _free_port(port)
    command = [sys.executable, "-m", "mlflow", "server", "--workers", "1"]
    command += ["--host", _HOST, "--port", str(port)]
    environment = os.environ | {
        "MLFLOW_BACKEND_STORE_URI": store.uri,  # As an argument, others could read its password.
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "PATH": str(Path(sys.executable).parent),  # MLflow runs `docker` if it finds one.
        "PYTHONSAFEPATH": "1",
    }
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryFile("w+") as log:
        server = psutil.Popen(command, env=environment, stdout=log, stderr=subprocess.STDOUT)
        try:
            while server.poll() is None and not _listens(server, port):
                time.sleep(0.2)
            if server.poll() is None:
                announce(links(f"http://{_HOST}:{port}") + "\nPress Ctrl-C to stop.")
            server.wait()
        except KeyboardInterrupt:
            return
        finally:
            _stop(server)
        log.seek(0)
        raise ExperimentError("MLflow stopped:\n" + "".join(log.readlines()[-5:]))


def _listens(server: psutil.Process, port: int) -> bool:
    """Whether it is this server that listens: another program may have taken the port since."""
    try:
        for process in [server, *server.children(recursive=True)]:
            # psutil 6 renamed it.
            sockets = getattr(process, "net_connections", None) or process.connections
            if any(s.status == psutil.CONN_LISTEN and s.laddr.port == port for s in sockets("tcp")):
                return True
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return _in_use(port)
    return False


def _in_use(port: int) -> bool:
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex((_HOST, port)) == 0


def _free_port(wanted: int | None) -> int:
    if wanted is not None and not 0 < wanted < 65536:
        raise ExperimentError(f"--port must be between 1 and 65535, got {wanted}.")
    for port in [wanted] if wanted else range(DEFAULT_PORT, DEFAULT_PORT + 20):
        with socket.socket() as probe:
            if os.name == "posix":
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((_HOST, port))
            except OSError:
                continue
        # macOS and Windows let this bind succeed beside a program that listens on every address.
        if not _in_use(port):
            return port
    raise ExperimentError(f"Port {wanted or DEFAULT_PORT} is in use. Choose another with --port.")


def _stop(server: psutil.Popen) -> None:
    try:
        family = [*server.children(recursive=True), server]
        for process in family:
            process.terminate()
        psutil.wait_procs(family, timeout=10)
    except (psutil.NoSuchProcess, psutil.AccessDenied):
        pass
