description: >-
  A manufactured solution in a body of revolution that creeps, under a temperature that changes in time and place.
  Stiffness, expansion and both laws depend on it.
mesh: {file: ../geometry/cylinder-section.geo, size: 2}
material:
  young: 260 - 0.1*temperature
  poisson: 0.2 + 1e-4*temperature
  expansion: 4e-5 + 2e-8*temperature
  plane: axisymmetric
temperature: {value: 800 + 100*cos(x/4 + y/3)*(1 + t), reference: 750}
creep: {coefficient: 0.1*exp(-4000/temperature), exponent: 2}
damage: {coefficient: 2*exp(-3000/temperature)}
boundaries:
  ends: {displacement: exact}
time: {end: 0.4, steps: 2}
method: {integrator: heun}
manufactured:
  displacement:
    - 0.05*(1 + t)*sin(x/3 + y/2)
    - 0.05*(1 + t^2)*cos(x/4 - y/2)
  damage: 0.05 + 0.1*(t + t^2)*(1 + 0.5*sin(x/3)*cos(y/2))
  creep_tensor: [0.004*t*cos(x/4 + y/2), -0.003*sin(t)*y, 0.005*t*sin(x/3)]
  creep_strain: 0.01*t
