description: A stud in a stiff, hot flange loses its preload as it creeps. The constants are made up.
units: {length: mm, stress: MPa, force: N, time: h}
mesh: {file: ../geometry/stud.geo, size: 4}
material: {young: 170000, poisson: 0.3, plane: axisymmetric}
creep: {coefficient: 2e-15, exponent: 4, time_exponent: -0.4, hardening: strain}
boundaries:
  middle: {symmetry: true}
  nut: {displacement: [null, 0.09]}
time: {end: 30000}
study: {accuracy: 0.002, quantities: ["reaction_force[nut, y]"]}
