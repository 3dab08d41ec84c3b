description: Graded material in plane stress with alpha = 2.5, refined in space. Damage is linear in t, so the steps add no error.
mesh: {file: ../geometry/omega0.geo, size: 0.125}
material: {young: 200*(1 + 0.5*x*y), poisson: 0.2 + 0.1*x, plane: stress}
damage: {coefficient: 0.001, exponent: 2, alpha: 2.5}  # g is about as large as the chosen rate needs
boundaries:
  bottom: {displacement: exact}
  left: {displacement: [exact, null]}
  top: {robin: {beta: 100}}
  right: {traction: exact}
time: {end: 1, steps: 8}
manufactured:
  displacement:
    - 0.01*(1 + t)*sin(2*x + y)
    - 0.01*(1 + t^2)*cos(x - 2*y)
  damage: 0.05 + 0.2*t*(1 + 0.5*sin(2*x)*cos(y))
study: {refine: space}
