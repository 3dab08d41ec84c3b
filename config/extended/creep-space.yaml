description: >-
  A manufactured solution with creep, in plane strain. The creep rate depends on the creep strain, and damage on the
  creep rate.
mesh: {file: ../geometry/omega0.geo, size: 0.25}
material: {lambda: 121.15, mu: 80.77}
creep: {rate: 2e-4*von_mises^3/(1 + 20*creep_strain)}
damage: {rate: 20*creep_rate + 0.02*von_mises, alpha: 0}
boundaries:
  bottom: {displacement: exact}
  top: {robin: {beta: 100}}
time: {end: 0.4, steps: 2}
method: {integrator: heun}
manufactured:
  displacement:
    - 0.01*(1 + t)*sin(2*x + y)
    - 0.01*(1 + t^2)*cos(x - 2*y)
  damage: 0.05 + 0.1*(t + t^2)*(1 + 0.5*sin(2*x)*cos(y))
  creep_tensor: [0.004*t*cos(x + y), 0.003*sin(t)*(x*y - 1), 0.005*t*exp(-t)*sin(x - y)]
  creep_strain: 0.01*t*(1 + x^2*y)
