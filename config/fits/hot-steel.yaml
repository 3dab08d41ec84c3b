description: Six constants of a hot steel, from synthetic creep curves and lives of 18 plain bars at three temperatures.
unknowns:
  parameters.A: {start: 1e-12}
  parameters.B: {start: 1e-12}
  parameters.Q: {start: 20000}
  law.n: {start: 4}
  law.chi: {start: 4}
  law.phi: {start: 4}
experiments:
  curves:
    case: cases/hot-bar.yaml
    file: data/hot-curves.csv
    specimen: Test
    set: {parameters.stress: MPa, parameters.kelvin: Kelvin}
    time: Hours
    measured: {creep_strain: Percent}
    scale: 0.01
  lives:
    case: cases/hot-bar.yaml
    file: data/hot-lives.csv
    specimen: Test
    set: {parameters.stress: MPa, parameters.kelvin: Kelvin}
    measured: {rupture_time: Hours}
    survived: Stopped
