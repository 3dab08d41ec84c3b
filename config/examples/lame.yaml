description: Lamé's cylinder under 100 MPa from inside, in MPa and mm. The bore moves out by 0.00908 mm.
mesh: {file: ../geometry/cylinder.geo, size: 1}
material: {young: 210000, poisson: 0.3}
boundaries:
  x_axis: {symmetry: true}
  y_axis: {symmetry: true}
  inner: {pressure: 100}
time: {end: 1, steps: 1}
output:
  probes: {bore: [10, 0]}
exact:
  displacement:
    - 1.3/210000 * 100/3 * (0.4 + 400/(x^2 + y^2)) * x
    - 1.3/210000 * 100/3 * (0.4 + 400/(x^2 + y^2)) * y
study: {refine: space}
