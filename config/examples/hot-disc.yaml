description: A turbine disc at 10,000 rpm, with a cool bore and a hot rim that carries blades. The constants are made up.
units: {length: mm, stress: MPa, time: h, temperature: K}
parameters: {density: 7.9e-9, rpm: 10000}  # tonnes per mm³ go with MPa
mesh: {file: ../geometry/disc.geo, size: 12}
tables:
  E: {temperature: [293, 700, 800, 900], value: [205000, 175000, 165000, 150000]}
material: {young: E(temperature), poisson: 0.3, expansion: 1.3e-5, plane: axisymmetric}
temperature: {value: 780 + 80*(x/200)^2, reference: 293}
law:
  form: kachanov-rabotnov
  A: 4e-18 * exp(-30000*(1/temperature - 1/850))
  n: 5.5
  B: 2e-15 * exp(-30000*(1/temperature - 1/850))
  chi: 4.5
  phi: 6
  alpha: 0.4
body_force: [density * (2*pi*rpm/60)^2 * x, 0]
boundaries:
  middle: {symmetry: true}
  rim: {traction: [60, 0]}
time: {end: 200000}
output:
  probes: {bore: [40, 0], rim: [200, 0]}
study: {accuracy: 0.005}
