"""A lab on Perceval's simulator, with a noisy source: vbpec run JOB --lab examples/slos.py:lab"""

import perceval

import vbpec

machine = perceval.SimulatedComputer("SLOS")
machine.noise = perceval.NoiseModel(indistinguishability=0.96, g2=0.01, transmittance=0.1)
lab = vbpec.perceval_lab(machine)
