description: A plain bar of a hot steel under a steady stress. The constants are placeholders for a fit.
units: {stress: MPa, time: h, temperature: K}
parameters: {stress: 100, kelvin: 873, A: 1e-12, B: 1e-12, Q: 20000}
point: {stress: stress}
temperature: {value: kelvin}
material: {young: 150000, poisson: 0.3}
law:
  form: kachanov-rabotnov
  A: A * exp(-Q * (1/temperature - 1/873))
  B: B * exp(-Q * (1/temperature - 1/873))
  n: 4
  chi: 4
  phi: 4
  alpha: 0.5
