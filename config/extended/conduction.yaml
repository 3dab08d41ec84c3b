description: >-
  A manufactured solution with transient heat conduction in a body of revolution. Conductivity and heat capacity depend
  on the temperature, and the stress and the damage follow from it.
mesh: {file: ../geometry/cylinder-section.geo, size: 2}
material:
  young: 260 - 0.1*temperature
  poisson: 0.3
  expansion: 2e-4
  conductivity: 5 + 0.01*temperature
  heat_capacity: 0.5 + 5e-4*temperature
  plane: axisymmetric
temperature: {reference: 750}
damage: {coefficient: 2*exp(-3000/temperature)}
boundaries:
  ends: {displacement: exact, temperature: exact}
  inner: {convection: {coefficient: 3, temperature: 900}}
time: {end: 0.4}
method: {tolerance: 1e-3}
study: {order: 2}
manufactured:
  temperature: 800 + 100*cos(x/4 + y/3)*(1 + sin(4*t))
  displacement:
    - 0.05*(1 + t)*sin(x/3 + y/2)
    - 0.05*(1 + t^2)*cos(x/4 - y/2)
  damage: 0.05 + 0.1*(t + t^2)*(1 + 0.5*sin(x/3)*cos(y/2))
