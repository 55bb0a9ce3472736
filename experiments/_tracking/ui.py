"""MLflow's web interface, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import psutil

from .._errors import ExperimentError
from .store import DEFAULT_PORT, Store

_HOST = "127.0.0.1"


def serve(port: int | None, announce: Callable[[str], None]) -> None:
    """Run until interrupted. Where the store is a server already, only say where it is."""
    store = Store.open(create=False)
    experiments = store.experiments()
    for experiment_id in experiments:
        store.mark_dead_runs(experiment_id)
    with store.explaining_errors():
        newest = store.client.search_runs(list(experiments), max_results=1)
    landing = newest[0].info.experiment_id if newest else "0"
    if store.is_server:
        announce(f"The runs are at {store.link(landing)}")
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
            while server.poll() is None and not _in_use(port):
                time.sleep(0.2)
            if server.poll() is None:
                link = store.link(landing, base=f"http://{_HOST}:{port}")
                announce(f"The runs are at {link}\nPress Ctrl-C to stop.")
            server.wait()
        except KeyboardInterrupt:
            return
        finally:
            _stop(server)
        log.seek(0)
        raise ExperimentError("MLflow stopped:\n" + "".join(log.readlines()[-5:]))


def _in_use(port: int) -> bool:
    with socket.socket() as probe:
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
            return port
    raise ExperimentError(f"Port {wanted or DEFAULT_PORT} is in use. Choose another with --port.")


def _stop(server: psutil.Popen) -> None:
    try:
        family = [*server.children(recursive=True), server]
        for process in family:
            process.terminate()
        psutil.wait_procs(family, timeout=10)
    except psutil.NoSuchProcess:
        pass
