description: A notched cylindrical bar of a steel that creeps. It breaks inside, not at the root. The constants are made up.
units: {length: mm, stress: MPa, time: h}
mesh: {file: ../geometry/grooved-bar.geo, size: 2}
material: {young: 150000, poisson: 0.3, plane: axisymmetric}
law: {form: kachanov-rabotnov, A: 1e-16, n: 5.5, B: 2e-13, chi: 4.5, phi: 6, alpha: 0.4}
boundaries:
  throat: {symmetry: true}
  end: {traction: [0, 45]}
time: {end: 1000}
output:
  probes: {root: [3, 0], centre: [0, 0]}
study: {accuracy: 0.002}
