# The waveform generator of docs/lab/source.md, for pyvisa-sim. Any other command is an error.
spec: "1.1"
resources:
  USB0::0x1234::0x5678::1::INSTR:
    device: generator
devices:
  generator:
    eom:
      USB INSTR: { q: "\n", r: "\n" }
    error:
      error_queue:
        - { q: "SYST:ERR?", default: '+0,"No error"', command_error: '-113,"Undefined header"' }
    dialogues:
      - { q: "*TRG" }
      - { q: "*OPC?", r: "1" }
    channels:
      outputs:
        ids: [1, 2, 3]
        can_select: true
        dialogues:
          - { q: "SOUR{ch_id}:FUNC ARB" }
          - { q: "SOUR{ch_id}:FUNC:ARB:SRAT 1000000" }
          - { q: "SOUR{ch_id}:FUNC:ARB states" }
          - { q: "SOUR{ch_id}:BURS:NCYC 1" }
          - { q: "SOUR{ch_id}:BURS:STAT ON" }
          - { q: "SOUR{ch_id}:DATA:VOL:CLE" }
          - { q: "TRIG{ch_id}:SOUR BUS" }
          - { q: "OUTP{ch_id} ON" }
        properties:
          wave:
            default: ""
            getter: { q: "SOUR{ch_id}:DATA?", r: "{:s}" }
            setter: { q: "SOUR{ch_id}:DATA:ARB states,{:s}" }
