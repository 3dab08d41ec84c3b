description: >-
  Hill's hollow sphere without hardening, whose plastic zone grows from the bore to the radius 15. The strain has a
  corner at the edge of that zone, so theory promises the order 3/2 only.
parameters: {E: 200000, nu: 0.3, Y: 200}
mesh: {file: ../geometry/cylinder.geo, size: 8}
material: {young: E, poisson: nu, plane: axisymmetric}
plasticity: {yield_stress: Y}
boundaries:
  x_axis: {symmetry: true}
  inner: {pressure: 2*Y*log(1 + t/2) + 2*Y/3*(1 - (1 + t/2)^3/8)}  # the zone reaches to c = 10 + 5 t
time: {end: 1}
method: {tolerance: 0.01}
exact:
  displacement:
    - x*Y/E*((1 - nu)*((10 + 5*t)/sqrt(x^2 + y^2))^3
      - (1 - 2*nu)*(2*log(max((10 + 5*t)/sqrt(x^2 + y^2), 1))
      + 2/3*(min((10 + 5*t)/sqrt(x^2 + y^2), 1)^3 - ((10 + 5*t)/20)^3)))
    - y*Y/E*((1 - nu)*((10 + 5*t)/sqrt(x^2 + y^2))^3
      - (1 - 2*nu)*(2*log(max((10 + 5*t)/sqrt(x^2 + y^2), 1))
      + 2/3*(min((10 + 5*t)/sqrt(x^2 + y^2), 1)^3 - ((10 + 5*t)/20)^3)))
study: {refine: space, order: 1.5}
