description: A creeping sphere of curved cells, whose modulus varies within each.
mesh: {file: sphere.geo, size: 7}
material: {young: 150000 + 2000*x, poisson: 0.3}
creep: {coefficient: 1e-11, exponent: 3, time_exponent: -0.3, hardening: strain}
damage: {rate: 1e-3 * (von_mises/100)^3, alpha: 2}
boundaries:
  x_plane: {where: "x == 0", symmetry: true}
  y_plane: {where: "y == 0", symmetry: true}
  z_plane: {where: "z == 0", symmetry: true}
  inner: {where: "x^2 + y^2 + z^2 < 101", pressure: 60}
time: {end: 200}
method: {tolerance: 1e-5}
output: {snapshots: [200], probes: {bore: [10, 0, 0]}}
