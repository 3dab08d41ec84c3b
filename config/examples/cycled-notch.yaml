description: A hot grooved bar that is loaded for an hour at a time, and yields at its root each time. The constants are made up.
units: {length: mm, stress: MPa, force: N, time: h}
mesh: {file: ../geometry/grooved-bar.geo, size: 2}
material: {young: 150000, poisson: 0.3, plane: axisymmetric}
law: {form: kachanov-rabotnov, A: 1e-16, n: 5.5, B: 2e-13, chi: 4.5, phi: 6, alpha: 0.4}
plasticity:
  yield_stress: 130
  backstresses: [{modulus: 40000, recovery: 300}]
damage: {per_plastic_strain: 0.5*(von_mises/100)^2, limit: 0.5}
tables:
  duty: {time: [0, 0.1, 1.1, 1.2, 1.3, 1.4, 2.4, 2.5, 2.6], value: [0, 1, 1, 0, -0.5, 1, 1, 0, -0.5]}
boundaries:
  throat: {symmetry: true}
  end: {pressure: -80*duty(t)}
time: {end: 2.6}
output:
  probes: {root: [3, 0], centre: [0, 0]}
study: {accuracy: 0.02}
