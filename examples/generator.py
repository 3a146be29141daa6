"""A source of qubits on a waveform generator. See docs/lab/source.md.

Channels 1 and 2 drive two electro-optic modulators, and channel 3 triggers the light once they have settled.
"""

import numpy as np
import pyvisa

import vbpec

ADDRESS = "USB0::0x1234::0x5678::1::INSTR"
PI_LEVELS = 0.45, 0.48  # measured: the share of full scale that turns each modulator by π
SAMPLES = 4  # in a slot


class Generator(vbpec.Device):
    capacity = 2048
    angle_bits = 10
    slot_seconds = 4e-6

    def __init__(self):
        self.visa = pyvisa.ResourceManager().open_resource(ADDRESS, read_termination="\n", write_termination="\n")
        for channel in (1, 2, 3):
            self.send(f"SOUR{channel}:FUNC ARB", f"SOUR{channel}:FUNC:ARB:SRAT {SAMPLES / self.slot_seconds:.0f}")
            self.send(f"SOUR{channel}:BURS:NCYC 1", f"SOUR{channel}:BURS:STAT ON", f"TRIG{channel}:SOUR BUS")
            self.send(f"OUTP{channel} ON")

    def send(self, *commands):
        for command in commands:
            self.visa.write(command)
        if not (error := self.visa.query("SYST:ERR?")).startswith("+0"):
            raise RuntimeError(f"the generator says {error}")

    def emit(self, polar, phase):
        levels = [np.repeat(angles / np.pi * pi, SAMPLES) for angles, pi in zip((polar, phase), PI_LEVELS, strict=True)]
        trigger = np.tile([0, 0, 1, 0], len(polar))
        for channel, wave in enumerate([*levels, trigger], 1):
            # Numbers of one width, so that the upload's length tells nothing. The zeros leave the modulators at rest.
            text = ",".join(f"{level:.5f}" for level in np.pad(wave, SAMPLES))
            self.send(f"SOUR{channel}:DATA:ARB states,{text}", f"SOUR{channel}:FUNC:ARB states")
        self.send("*TRG")
        self.visa.query("*OPC?")  # answered when the burst is over
        self.send("SOUR1:DATA:VOL:CLE", "SOUR2:DATA:VOL:CLE", "SOUR3:DATA:VOL:CLE")

    def close(self):
        self.visa.close()
