# Each claim holds a measure of some cases against bounds. A report shows the claims and the
# comparisons whose cases are all part of its target.
claims:
  - claim: The error is of first order in h.
    measure: order_displacement_h1
    cases: [manufactured-graded, manufactured, manufactured-curved]
    at_least: 0.9
    at_most: 1.1
  - claim: The error is of first order in the time step.
    measure: order_damage
    cases: [TC00S01]
    at_least: 0.9
    at_most: 1.1
  - claim: Under uniform tension, damage is homogeneous.
    measure: damage_spread
    cases: [TC01S01, TC02S01]
    at_most: 1e-8
  - claim: Damage never decreases, not even on unloading.
    measure: damage_decrease
    cases: [TC02S01, TC03S01]
    at_most: 0
  - claim: Under uniform tension, displacements are symmetric.
    measure: asymmetry
    cases: [TC01S00, TC01S01, TC02S01]
    at_most: 1e-8
  - claim: Damage softens the response, so the same load moves the body further.
    measure: displacement_h1
    cases: [TC01S01]
    relative_to: TC01S00
    at_least: 1.01
  - claim: Damage is largest at a clamped corner.
    measure: peak_from_corner
    cases: [TC03S01]
    at_most: 0.01
  - claim: Robin grips cause little damage.
    measure: damage_max
    cases: [TC03S02]
    at_most: 0.1
  - claim: With the law as printed, the body breaks before t = 7.5, where the paper shows it intact.
    measure: rupture_time
    cases: [TC01S01-printed, TC02S01-printed]
    at_most: 7.5
  - claim: With our reading of the law, it is far from broken at t = 10, as in the paper.
    measure: damage_max
    cases: [TC01S01, TC02S01]
    at_most: 0.5
  - claim: Beyond the paper, stress at a clamped corner grows as h^-0.2888, to within 0.03.
    measure: stress_growth
    cases: [TC03S00]
    at_least: 0.2588
    at_most: 0.3188
  - claim: Robin grips weaken that growth to less than half.
    measure: stress_growth
    cases: [TC03S02]
    relative_to: TC03S00
    at_most: 0.5
  - claim: With clamped corners, the rupture time still falls between the two finest meshes.
    measure: rupture_change
    cases: [TC03S01, TC03S03]
    at_most: -0.01
  - claim: With a material length, it moves by less than 0.5 %.
    measure: rupture_change
    cases: [TC03S01-mollified]
    at_least: -0.005
    at_most: 0.005

comparisons:
  domains:
    plot: domain
    cases: [TC03S01, TC03S03, TC03S04]
    caption: The three domains, with their coarsest meshes and named boundaries.
  TC01:
    plot: history
    cases: [TC01S00, TC01S01, TC01S01-printed]
    caption: Tension that grows linearly, without damage, with it, and with the law as printed.
  TC02:
    plot: history
    cases: [TC02S00, TC02S01, TC02S01-printed]
    caption: Cyclic tension, without damage, with it, and with the law as printed.
  TC03:
    plot: history
    cases: [TC03S00, TC03S01, TC03S02, TC03S03, TC03S04]
    caption: Pulled at constant speed, with different grips and domains.
  corner:
    plot: peak_stress
    cases: [TC03S00, TC03S02]
    caption: Peak stress at a clamped corner, where theory gives the slope -0.289, and in Robin grips.
  rupture:
    plot: rupture_time
    cases: [TC03S01, TC03S01-mollified, TC03S03, TC03S03-mollified, TC03S04]
    caption: Rupture time against mesh size. At corners it has a limit only with a material length.
