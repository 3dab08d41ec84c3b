description: Five published creep lives. Lives alone fix the exponent, but cannot separate alpha from the coefficient.
unknowns:
  damage.coefficient: {start: 1e-12}
  damage.exponent: {start: 4, min: 1, max: 12}
  damage.alpha: {start: 1}
experiments:
  lives:
    case: cases/bar.yaml
    file: data/five-lives.csv
    set: {parameters.stress: Stress}
    measured: {rupture_time: Life}
