description: NAFEMS LE10, the thick plate under pressure, in Pa and metres. The reference is a stress yy of -5.38 MPa at D.
mesh: {file: ../geometry/le10.geo, size: 0.2}
material: {young: 210e9, poisson: 0.3}
boundaries:
  x_plane: {symmetry: true}
  y_plane: {symmetry: true}
  outer: {displacement: [0, 0, null]}
  mid_height: {displacement: [null, null, 0]}
  top: {pressure: 1e6}
time: {end: 1, steps: 1}
method: {degree: 2}
output:
  probes: {D: [2, 0, 0.3]}
study:
  refine: space
  levels: 2
  outside_theory: The plate rests on a line, where stress is singular.
