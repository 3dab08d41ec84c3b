description: A notched cylindrical bar under a steady 2.5 kN. Units are N, mm, MPa and hours.
mesh: {file: ../../geometry/notched-bar.geo, size: 1.5}
material: {young: 160000, poisson: 0.3, plane: axisymmetric}
damage: {coefficient: 1e-12, exponent: 4, alpha: 1}  # the fit replaces all three
boundaries:
  throat: {symmetry: true}
  grip: {force: [0, 2500]}
time: {end: 10000}
study: {accuracy: 0.002}
