description: Euler's method, refined in time.
mesh: {file: ../geometry/omega0.geo, size: 0.5}
material: {lambda: 121.15, mu: 80.77}
damage: {coefficient: 0.05}
boundaries:
  left: {displacement: exact}
manufactured:  # linear in space, so the mesh adds no error
  displacement: [0.02*(1 + sin(2*t))*x, 0.01*exp(t)*(x + y)]
  damage: 0.1*exp(t) + 0.05*sin(2*t)
time: {end: 1, steps: 10}
method: {integrator: euler}
study: {refine: time}
