import numpy as np
import pytest


@pytest.fixture
def write(tmp_path):
    """Write text, bytes or an array of channels x samples below tmp_path."""

    def write(name, content="1.5\n2.5\n-1.0\n"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, np.ndarray):
            np.savetxt(path, content.T, fmt="%.3f", delimiter=",")
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
