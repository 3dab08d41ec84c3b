description: The same bar, pulled to a strain of t.
units: {stress: MPa}
parameters: {first: 200, gain: 50, rate: 10, k: 0.2, m: 1}
point: {strain: t}
material: {young: 200000}
plasticity:
  yield_stress: first + gain*(1 - exp(-rate*plastic_strain))
  backstresses: [{modulus: 20000, recovery: 100}]
damage: {per_plastic_strain: k*(von_mises/400)^m, limit: 0.5}
