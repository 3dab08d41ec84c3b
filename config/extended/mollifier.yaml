description: >-
  A closed form with a material length. The strain is a (2 + cos πy), and the mollifier shrinks its wave by
  1 + (πℓ)². The body force keeps this strain as damage grows.
parameters: {young: 100, a: 0.01, c: 0.1, ell: 0.3}
mesh: {file: ../geometry/omega0.geo, size: 0.125}
material: {young: young, poisson: 0}
damage: {coefficient: c, alpha: 0, length: ell}
boundaries:
  bottom: {displacement: [0, 0]}
  top: {displacement: [0, 2*a]}
body_force:
  - 0
  - young*a*pi*sin(pi*y) * (1 - 2*c*young*a*t*(1 + (1 + cos(pi*y))/(1 + (pi*ell)^2)))
time: {end: 1, steps: 4}
exact:
  displacement: [0, a*(2*y + sin(pi*y)/pi)]
  damage: c*young*a*t*(2 + cos(pi*y)/(1 + (pi*ell)^2))
study: {refine: space}
