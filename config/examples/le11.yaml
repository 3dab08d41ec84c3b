description: NAFEMS LE11, a thermal stress. The axial stress at A is -105 MPa.
units: {length: m, stress: MPa}
mesh: {file: ../geometry/le11.geo, size: 0.1}
material: {young: 210000, poisson: 0.3, plane: axisymmetric, expansion: 2.3e-4}
temperature: {value: x + y, reference: 0}
boundaries:
  ends: {displacement: [null, 0]}
time: {end: 1}
output:
  probes: {A: [1, 0]}
study: {accuracy: 0.005, quantities: ["probe_stress[A, yy]"]}
