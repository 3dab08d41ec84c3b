description: Implicit steps with creep and strain hardening, refined in time, in plane strain.
mesh: {file: ../geometry/omega0.geo, size: 1}
material: {young: 200, poisson: 0.3, plane: strain}
creep: {coefficient: 4e-5, exponent: 2, time_exponent: -0.3, hardening: strain}
damage: {coefficient: 0.02}
boundaries:
  left: {displacement: exact}
time: {end: 1, steps: 4}
method: {integrator: implicit}
manufactured:  # linear in space, so the mesh adds no error
  displacement: [0.02*(1 + sin(2*t))*x, 0.01*exp(t)*(x + y)]
  damage: 0.1*exp(t) + 0.05*sin(2*t)
  creep_tensor: [0.01*sin(2*t), -0.004*(exp(t) - 1), 0.003*t^3]
  creep_strain: 0.002*exp(t)
study: {refine: time}
