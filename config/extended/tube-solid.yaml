description: The tube of tube-plane as a solid.
mesh: {file: ../geometry/cylinder-solid.geo, size: 3}
material: {young: 210000, poisson: 0.3}
damage:
  rate: 1e-4 * (von_mises/100)^3
  alpha: 2
  length: 2
boundaries:
  x_plane: {symmetry: true}
  y_plane: {symmetry: true}
  ends: {symmetry: true}
  inner: {pressure: 100}
time: {end: 1000}
output:
  snapshots: [300]
  probes: {bore: [10, 0, 0]}
study: {accuracy: 0.01}
