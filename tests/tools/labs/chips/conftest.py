import perceval
import pytest

from vbpec import perceval_lab, qiskit_lab


@pytest.fixture(autouse=True)
def _quick_and_seeded(monkeypatch):
    monkeypatch.setattr("vbpec.tools._labs.chips.following._POLL_SECONDS", 0)
    monkeypatch.setattr("vbpec.tools._labs.chips.following._PATIENCE_SECONDS", 10)
    monkeypatch.setenv("USAGE_DATA_OPT_OUT", "True")  # else IBM's client walks the stack at each request
    perceval.random_seed(1)


@pytest.fixture
def ibm():
    """The stand-in. Its `lab` makes one as a new process would."""
    from support.ibm_cloud import IbmCloud, runtime

    cloud = IbmCloud()
    cloud.lab = lambda **options: qiskit_lab(runtime.SamplerV2(cloud.backend()), **options)
    return cloud


@pytest.fixture
def older_ibm(ibm):
    """The same, under the sampler that IBM's client had before its executor."""
    from qiskit_ibm_runtime.sampler import SamplerV2

    ibm.lab = lambda **options: qiskit_lab(SamplerV2(ibm.backend()), **options)
    return ibm


@pytest.fixture
def quandela(monkeypatch):
    from support.perceval_cloud import QuandelaCloud

    cloud = QuandelaCloud(monkeypatch)
    cloud.lab = lambda **options: perceval_lab(cloud.computer(), **options)
    return cloud


@pytest.fixture(params=["ibm", "quandela"])
def cloud(request):
    return request.getfixturevalue(request.param)
