import pytest
from hypothesis import HealthCheck, settings

from tests.support.programs import use_minizinc, use_mpi
from tests.support.ray_cluster import RayCluster

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def forking(monkeypatch):
    """For a test whose patches must reach the child processes. Other tests may have left threads."""
    monkeypatch.setenv("BOBPY_START_METHOD", "fork")


@pytest.fixture(params=["installed", "2.10"])
def each_minizinc(request, monkeypatch):
    use_minizinc(request.param, monkeypatch)
    return request.param


@pytest.fixture(params=["mpich", "openmpi"])
def each_mpi(request, monkeypatch, tmp_path_factory):
    use_mpi(request.param, monkeypatch, tmp_path_factory)
    return request.param


@pytest.fixture(scope="session")
def ray_cluster():
    """Two nodes of two CPUs."""
    with RayCluster() as cluster:
        cluster.add(2)
        cluster.add(2)
        yield cluster
