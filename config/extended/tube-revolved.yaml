description: The tube of tube-plane as a body of revolution.
mesh: {file: ../geometry/cylinder-section.geo, size: 2}
material: {young: 210000, poisson: 0.3, plane: axisymmetric}
damage:
  rate: 1e-4 * (von_mises/100)^3
  alpha: 2
  length: 2
boundaries:
  ends: {symmetry: true}
  inner: {pressure: 100}
time: {end: 1000}
output:
  snapshots: [300]
  probes: {bore: [10, 0]}
study: {accuracy: 0.002}
