description: Hardening from synthetic tensile curves and loops, and the fatigue law from lives at four strain ranges.
unknowns:
  parameters.first: {start: 200}
  parameters.gain: {start: 50}
  parameters.rate: {start: 10}
  plasticity.backstresses.0.modulus: {start: 20000}
  plasticity.backstresses.0.recovery: {start: 100}
  parameters.k: {start: 0.2}
  parameters.m: {start: 1}
experiments:
  tensile:
    case: cases/pulled-bar.yaml
    file: data/tensile-curves.csv
    specimen: Test
    time: Strain
    measured: {stress: MPa}
  loops:
    case: cases/cycled-bar.yaml
    file: data/loops.csv
    specimen: Test
    set: {parameters.range: Range}
    time: Cycles
    measured: {stress: MPa}
  lives:
    case: cases/cycled-bar.yaml
    file: data/fatigue-lives.csv
    set: {parameters.range: Range}
    measured: {rupture_time: Cycles}
