description: >-
  A closed form for two materials in series. The effective stress is 1 + y in both, so strain jumps at their
  joint. The loads keep this stress as damage grows.
parameters: {c: 0.1}
mesh: {file: ../geometry/layers.geo, size: 0.25}
material:
  regions:
    soft: {young: 100, poisson: 0}
    stiff: {young: 400, poisson: 0}
damage: {coefficient: c, alpha: 0}
boundaries:
  bottom: {displacement: [0, 0]}
  top: {traction: [0, 3*(1 - 3*c*t)]}
body_force: [0, 2*c*t*(1 + y) - 1]
time: {end: 1, steps: 4}
exact:
  displacement: [0, "where(y < 1, (y + y^2/2)/100, 1.5/100 + (y + y^2/2 - 1.5)/400)"]
  damage: c*t*(1 + y)
study: {refine: space}
