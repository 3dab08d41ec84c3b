description: A plain bar whose strain goes to and fro once in each unit of time. The constants are placeholders for a fit.
units: {stress: MPa, time: cycles}
parameters: {range: 0.01, first: 200, gain: 50, rate: 10, k: 0.2, m: 1}
point: {strain: range/2 * sin(2*pi*t)}
material: {young: 200000}
plasticity:
  yield_stress: first + gain*(1 - exp(-rate*plastic_strain))
  backstresses: [{modulus: 20000, recovery: 100}]
damage: {per_plastic_strain: k*(von_mises/400)^m, limit: 0.5}
