description: Three constants from synthetic lives and elongations of plain bars, and from them the life of a notched bar.
unknowns:
  damage.coefficient: {start: 1e-12}
  damage.exponent: {start: 4, min: 1, max: 12}
  damage.alpha: {start: 1}
experiments:
  lives:
    case: cases/bar.yaml
    file: data/bar-lives.csv
    set: {parameters.stress: MPa}
    measured: {rupture_time: Hours}
    survived: Survived
  gauge:
    case: cases/bar.yaml
    file: data/bar-curves.csv
    set: {parameters.stress: MPa}
    time: Hours
    measured: {"probe_displacement[end, y]": Elongation}
predict: [cases/notched.yaml]
