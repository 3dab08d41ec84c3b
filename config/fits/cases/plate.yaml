description: A quarter of a plate with a hole, under a steady traction. Units are N, mm, MPa and hours.
mesh: {file: plate.geo, size: 3}
material: {young: 70000, poisson: 0.3, plane: stress}
damage: {coefficient: 1e-9, exponent: 2, alpha: 1}  # a guess, from which the free law starts
boundaries:
  left: {symmetry: true}
  bottom: {symmetry: true}
  top: {traction: [0, 80]}
time: {end: 100}
study: {accuracy: 0.002}
