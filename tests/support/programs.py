import os
import shutil
import sys
from pathlib import Path

import pytest


def require(program):
    """The path of an optional program. Without it the test is skipped, or fails in CI."""
    path = shutil.which(program, path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


def use_minizinc(version, monkeypatch):
    """Put that MiniZinc first on the path. In CI, the one that is "installed" is Debian's 2.6."""
    require("minizinc")
    if version == "2.10":
        require("node")
        folder = Path(__file__).parents[2] / ".ci" / "minizinc-wasm"
        if not (folder / "node_modules").exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"run npm install in {folder}")
        monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


def use_mpi(library, monkeypatch, tmp_path_factory):
    """Put that library's mpiexec first on the path, and keep its connections on the loopback interface."""
    folders = [str(Path(require("mpiexec")).parent), str(Path(sys.executable).parent), os.environ["PATH"]]
    settings = {"HYDRA_IFACE": "lo"}
    if library == "openmpi":  # Debian's, beside the MPICH from PyPI.
        folders.insert(0, str(folder := tmp_path_factory.mktemp("openmpi")))
        (folder / "mpiexec").symlink_to(require("mpiexec.openmpi"))
        settings = {
            "MPI4PY_LIBMPI": str(next(Path("/usr/lib").glob("*/libmpi.so.40"))),
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_rmaps_base_oversubscribe": "1",
            "OMPI_MCA_oob_tcp_if_include": "lo",
            "OMPI_MCA_btl": "self,vader",
            "OMPI_MCA_pml": "ob1",
        }
    for name, value in {**settings, "PATH": os.pathsep.join(folders)}.items():
        monkeypatch.setenv(name, value)
