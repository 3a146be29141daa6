"""A lab on Aer, with the calibration data of a five-qubit IBM machine: vbpec run JOB --lab examples/aer.py:lab"""

from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import vbpec

backend = FakeManilaV2()
lab = vbpec.qiskit_lab(SamplerV2.from_backend(backend), backend)
