description: A plain cylindrical bar under a steady stress. Units are N, mm, MPa and hours.
parameters: {stress: 100}
mesh: {file: bar.geo, size: 10}  # the stress is uniform, so any mesh is exact
material: {young: 160000, poisson: 0.3, plane: axisymmetric}
damage: {coefficient: 1e-12, exponent: 4, alpha: 1}
boundaries:
  bottom: {symmetry: true}
  top: {traction: [0, stress]}
time: {end: 10000}
output:
  probes: {end: [0, 30]}
study: {accuracy: 0.002}
