description: >-
  A steam header that starts every day for thirty years. Its bore yields at each stop, which renews the stress that
  creep had relaxed. The constants are made up.
units: {length: mm, stress: MPa, force: N, time: h, temperature: K}
mesh: {file: ../geometry/header.geo, size: 1.25}
material:
  young: 180000 - 100*(temperature - 573)
  poisson: 0.3
  expansion: 1.4e-5
  conductivity: 100     # J/(h mm K), which is 28 W/(m K)
  heat_capacity: 0.005  # J/(mm^3 K)
  plane: axisymmetric
temperature: {initial: 573, reference: 573}
law:
  form: kachanov-rabotnov
  A: 1e-16*exp(-30000*(1/temperature - 1/873))
  B: 2e-13*exp(-30000*(1/temperature - 1/873))
  n: 5.5
  chi: 4.5
  phi: 6
  alpha: 0.4
plasticity:
  yield_stress: 180 - 0.2*(temperature - 573)
  backstresses: [{modulus: 60000, recovery: 600}]
damage: {limit: 0.5}
tables:
  steam: {time: [0, 0.25, 16, 16.05, 24], value: [573, 873, 873, 573, 573], period: 24}
  pressure: {time: [0, 0.25, 16, 16.05, 24], value: [0, 12, 12, 0, 0], period: 24}
boundaries:
  middle: {symmetry: true}
  bore:
    pressure: pressure(t)
    convection: {coefficient: 18, temperature: steam(t)}  # J/(h mm^2 K), which is 5000 W/(m^2 K)
  end: {flat: true, force: [0, pressure(t)*pi*100^2]}
time: {end: 262800, period: 24}
output:
  probes: {bore: [100, 0], outside: [140, 0]}
study: {accuracy: 0.1}  # about twelve minutes
