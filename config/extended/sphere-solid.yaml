description: A thick hollow sphere under 100 MPa, as a solid. A solver in the radius alone gives rupture at 443.178.
mesh: {file: ../geometry/sphere.geo, size: 5}
material: {young: 210000, poisson: 0.3}
damage:
  rate: 1e-4 * (von_mises/100)^3
  alpha: 2
boundaries:
  x_plane: {symmetry: true}
  y_plane: {symmetry: true}
  z_plane: {symmetry: true}
  inner: {pressure: 100}
time: {end: 1000}
output:
  snapshots: [150]
  probes: {bore: [10, 0, 0]}
study: {accuracy: 0.02}
