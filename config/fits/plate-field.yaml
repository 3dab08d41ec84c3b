description: The damage law as a free function, from synthetic displacement fields of a plate with a hole.
unknowns:
  damage.rate: {of: lemaitre}
experiments:
  camera:
    case: cases/plate.yaml
    file: data/plate-field.csv
    time: Hours
    at: [X, Y]
    measured: {displacement: [U, V]}
    noise: 2e-5
