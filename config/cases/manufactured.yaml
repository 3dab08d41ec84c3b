description: A smooth solution that varies in space and time, with clamped, roller, Robin and traction boundaries.
mesh: {file: ../geometry/omega0.geo, size: 0.125}
material: {lambda: 121.15, mu: 80.77}
damage: {coefficient: 0.05}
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
  damage: 0.05 + 0.1*(t + t^2)*(1 + 0.5*sin(2*x)*cos(y))
