description: The solution of manufactured-revolved with quadratic elements and Heun's method.
mesh: {file: ../geometry/omega0.geo, size: 0.25}
material: {lambda: 121.15, mu: 80.77, plane: axisymmetric}
damage: {coefficient: 0.05}
boundaries:
  bottom: {displacement: exact}
  top: {robin: {beta: 100}}
  right: {traction: exact}
time: {end: 1, steps: 5}
method: {degree: 2, integrator: heun}
manufactured:  # smooth on the axis: u_x is odd in x, and the others are even
  displacement:
    - 0.01*(1 + t)*sin(2*x)*cos(y)
    - 0.01*(1 + t^2)*cos(x)*sin(1 + 2*y)
  damage: 0.05 + 0.1*(t + t^2)*(1 + 0.5*cos(2*x)*cos(y))
