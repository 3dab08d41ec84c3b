description: A quarter of a thick cylinder under pressure, or with plane axisymmetric, half a sphere
mesh: {file: ../../config/geometry/cylinder.geo, size: 4}
material: {young: 210000, poisson: 0.3}
damage: {rate: 1e-4*(von_mises/100)**3, alpha: 2}
boundaries:
  x_axis: {symmetry: true}
  y_axis: {displacement: [0, null]}
  inner: {pressure: 100}
time: {end: 1500, steps: 50}
output: {probes: {bore: [10, 0]}}
study: {until: 150}
