description: A thick tube under 100 MPa with a material length, as a quarter ring in plane strain. The whole ring ruptures at 631.2.
mesh: {file: ../geometry/cylinder.geo, size: 2}
material: {young: 210000, poisson: 0.3}
damage:
  rate: 1e-4 * (von_mises/100)^3
  alpha: 2
  length: 2
boundaries:
  x_axis: {symmetry: true}
  y_axis: {symmetry: true}
  inner: {pressure: 100}
time: {end: 1000}
output:
  snapshots: [300]
  probes: {bore: [10, 0]}
study: {accuracy: 0.002}
