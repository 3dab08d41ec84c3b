description: NAFEMS LE1, the elliptic membrane, in Pa and metres. The reference is a stress yy of 92.7 MPa at D.
mesh: {file: ../geometry/le1.geo, size: 0.25}
material: {young: 210e9, poisson: 0.3, plane: stress}
boundaries:
  x_axis: {symmetry: true}
  y_axis: {symmetry: true}
  outer: {pressure: -10e6}
time: {end: 1, steps: 1}
method: {degree: 2}
output:
  probes: {D: [2, 0]}
study: {refine: space}
