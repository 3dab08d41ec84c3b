description: The smooth solution on the domain with circular holes.
mesh: {file: ../geometry/omega2.geo, size: 0.25}
material: {lambda: 121.15, mu: 80.77}
damage: {coefficient: 0.05}
boundaries:
  lower_hole: {displacement: exact}
  upper_hole: {robin: {beta: 100}}
  outer: {traction: exact}
time: {end: 1, steps: 8}
manufactured:
  displacement:
    - 0.01*(1 + t)*sin(2*x + y)
    - 0.01*(1 + t^2)*cos(x - 2*y)
  damage: 0.05 + 0.1*(t + t^2)*(1 + 0.5*sin(2*x)*cos(y))
