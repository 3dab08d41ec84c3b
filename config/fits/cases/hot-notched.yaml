description: A notched test bar of the same steel, pulled by a steady stress on its shank.
units: {length: mm, stress: MPa, time: h, temperature: K}
parameters: {stress: 45, kelvin: 873, A: 1e-12, B: 1e-12, Q: 20000}
mesh: {file: hot-notched.geo, size: 5}
temperature: {value: kelvin}
material: {young: 150000, poisson: 0.3, plane: axisymmetric}
boundaries:
  throat: {symmetry: true}
  end: {traction: [0, stress]}
law:
  form: kachanov-rabotnov
  A: A * exp(-Q * (1/temperature - 1/873))
  B: B * exp(-Q * (1/temperature - 1/873))
  n: 4
  chi: 4
  phi: 4
  alpha: 0.5
