description: A tie rod of the same steel with a shallower groove, under a steady 4 kN at 863 K.
units: {length: mm, stress: MPa, time: h, temperature: K}
parameters: {A: 1e-12, B: 1e-12, Q: 20000}
mesh: {file: ../../geometry/notched-bar.geo, size: 2}
temperature: {value: 863}
material: {young: 150000, poisson: 0.3, plane: axisymmetric}
boundaries:
  throat: {symmetry: true}
  grip: {force: [0, 4000]}
law:
  form: kachanov-rabotnov
  A: A * exp(-Q * (1/temperature - 1/873))
  B: B * exp(-Q * (1/temperature - 1/873))
  n: 4
  chi: 4
  phi: 4
  alpha: 0.5
