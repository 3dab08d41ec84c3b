description: The smooth manufactured solution with quadratic elements and Heun's method.
mesh: {file: ../geometry/omega0.geo, size: 0.25}
material: {lambda: 121.15, mu: 80.77}
damage: {rate: 0.05*von_mises}
boundaries:
  bottom: {displacement: exact}
  left: {displacement: [exact, null]}
  top: {robin: {beta: 100}}
  right: {traction: exact}
time: {end: 1, steps: 4}
method: {degree: 2, integrator: heun}
manufactured:
  displacement:
    - 0.01*(1 + t)*sin(2*x + y)
    - 0.01*(1 + t^2)*cos(x - 2*y)
  damage: 0.05 + 0.1*(t + t^2)*(1 + 0.5*sin(2*x)*cos(y))
