description: A smooth manufactured solution on a cube, with clamped, roller, Robin and traction faces.
mesh: {file: ../geometry/cube.geo, size: 0.25}
material: {lambda: 121.15, mu: 80.77}
damage: {coefficient: 0.05}
boundaries:
  bottom: {displacement: exact}
  left: {displacement: [exact, null, null]}
  top: {robin: {beta: 100}}
time: {end: 0.5, steps: 2}
manufactured:
  displacement:
    - 0.01*(1 + t)*sin(x + y/2 - z)
    - 0.01*(1 + t^2)*cos(x/2 - y + z)
    - 0.01*(2 - t)*sin(1 + x + y + z/2)
  damage: 0.05 + 0.1*(t + t^2)*(1 + 0.5*sin(x + z)*cos(y))
