# What the papers claim. These values are compared with ours, and never used to compute them.
#
# A claim is [published, rule, tolerance, model, quantity]. The rules:
#   equal     the paper's own drive or layout: within the tolerance either way, or it differs
#   at most, at least   a bound, which must hold
#   lower, higher       our own search: within the tolerance it is reproduced, and beyond that beaten or it differs.
#                       contest.py has what else a beam must do for its claim to count as beaten

tolerances: # [size, unit]
  none: [0, ""]
  level: [0.5, dB] # closed-form, published to a decimal
  rough level: [1, dB] # closed-form, published in whole decibels or as "about"
  angle: [1, °] # published in whole degrees
  fine angle: [0.3, °]
  displacement: [0.005, λ]
  high lobe: [1, dB] # full-wave, above −20 dB
  low lobe: [2, dB] # full-wave, from −20 dB down
  gain: [1, dB]
  coupling: [3, dB]
  band edge: [0.1, GHz]

claims:
  A1: [-32.4, equal, level, cavity, "Lobe at broadside, TM11 only, w = 0.375 (dB)"]
  A1.uniform: [-15, equal, rough level, cavity, "Lobe at broadside, TM11 only, w = 1 (dB)"]
  A2.0.25: [10, equal, angle, cavity, "Element tilt, |A21| = 0.25 (°)"]
  A2.0.75: [20, equal, angle, cavity, "Element tilt, |A21| = 0.75 (°)"]
  A2.1: [23, equal, angle, cavity, "Element tilt, |A21| = 1 (°)"]
  A2.1.5: [26, equal, angle, cavity, "Element tilt, |A21| = 1.5 (°)"]
  A2.2: [29, equal, angle, cavity, "Element tilt, |A21| = 2 (°)"]
  A3.20: [-11, equal, rough level, cavity, "Lobe at 20°, TM11 only, w = 1 (dB)"]
  A3.30: [-9, equal, rough level, cavity, "Lobe at 30°, TM11 only, w = 1 (dB)"]
  A3.40: [-7, equal, rough level, cavity, "Lobe at 40°, TM11 only, w = 1 (dB)"]
  A4.10: [-30, at most, none, cavity, "Lobe at 10°, |A21| = 0.25 (dB)"]
  A4.20: [-30, at most, none, cavity, "Lobe at 20°, |A21| = 0.75 (dB)"]
  A4.30: [-30, at most, none, cavity, "Lobe at 30°, |A21| = 1 (dB)"]
  A4.40: [-30, at most, none, cavity, "Lobe at 40°, |A21| = 1.5 (dB)"]
  A5: [-30, at most, none, cavity, "Lobe at 45°, |A21| = 2 (dB)"]
  A5.search: [-30, at most, none, cavity, "Lobe at 45°, design paper (dB)"]
  A5.best: [-30, lower, low lobe, openems, "Lobe at 45°, design best, against the paper's closed form (dB)"]
  A6.50: [-29, equal, rough level, cavity, "Lobe at 50°, spacing 0.75 λ, |A21| = 2 (dB)"]
  A6.60: [-22.5, equal, level, cavity, "Lobe at 60°, spacing 0.75 λ, |A21| = 2 (dB)"]
  A7.20: [-26.5, equal, low lobe, openems, "Lobe at 20°, w = 0.35, |A21| = 0.75 (dB)"]
  A7.20.calibrated: [-26.5, lower, low lobe, openems, "The same with every port calibrated (dB)"]
  A7.20.best: [-26.5, lower, low lobe, openems, "Lobe at 20°, design best (dB)"]
  A7.20.confirmed: [-26.5, lower, low lobe, openems, "Design best on a finer mesh, ports calibrated (dB)"]
  A7.30: [-28.5, equal, low lobe, openems, "Lobe at 30°, w = 0.35, |A21| = 1 (dB)"]
  A7.30.calibrated: [-28.5, lower, low lobe, openems, "The same with every port calibrated (dB)"]
  A7.30.best: [-28.5, lower, low lobe, openems, "Lobe at 30°, design best (dB)"]
  A7.30.confirmed: [-28.5, lower, low lobe, openems, "Design best on a finer mesh, ports calibrated (dB)"]
  A8.adjacent: [-20, equal, coupling, openems, "Worst coupling, adjacent TM21 ports (dB)"]
  A8.other: [-30, at most, none, openems, "Worst other coupling between elements (dB)"]
  A9.tm11.low: [9.45, equal, band edge, openems, "TM11 port's −10 dB band, lower edge (GHz)"]
  A9.tm11.high: [10.7, equal, band edge, openems, "TM11 port's −10 dB band, upper edge (GHz)"]
  A9.tm21.low: [9.75, equal, band edge, openems, "TM21 port's −10 dB band, lower edge (GHz)"]
  A9.tm21.high: [10.25, equal, band edge, openems, "TM21 port's −10 dB band, upper edge (GHz)"]
  A9.isolation: [-25, equal, coupling, openems, "Coupling between a lone element's ports (dB)"]

  B1.null1: [74, equal, angle, cavity, "Element null, |A21| = 1 (°)"]
  B1.null4: [10, equal, angle, cavity, "Element null, |A21| = 4 (°)"]
  B1.tilt4: [32, equal, angle, cavity, "Element tilt, |A21| = 4 (°)"]
  B2: [-30, at most, none, cavity, "Lobe of 21 at −20°, |A21| = 1.35 (dB)"]
  B2.best: [-30, lower, low lobe, openems, "Lobe of 21 at −20°, design best, against the paper's closed form (dB)"]
  B3: [-31, equal, rough level, cavity, "Lobe of 21 at −40°, |A21| = 2.2 (dB)"]
  B3.best: [-31, lower, low lobe, openems, "Lobe of 21 at −40°, design best, against the paper's closed form (dB)"]
  B4: [-22.5, equal, level, cavity, "Lobe of 21 at −60°, |A21| = 4.5 (dB)"]
  B4.search: [-22.5, lower, level, cavity, "Lobe of 21 at −60°, best |A21| (dB)"]
  B4.best: [-22.5, lower, low lobe, openems, "Lobe of 21 at −60°, design best, against the paper's closed form (dB)"]
  B5: [-28, lower, rough level, cavity, "Lobe of 11 at 30°, best |A21| (dB)"]
  B6.dual: [2.5, equal, level, cavity, "Directivity lost from 10° to 60°, dual mode (dB)"]
  B6.single: [6, equal, rough level, cavity, "Directivity lost from 10° to 60°, TM11 only (dB)"]
  B7.lobe: [-20, equal, low lobe, openems, "Lobe of 11 at 30°, the cavity model's taper and A21 (dB)"]
  B7.phase: [-20, lower, low lobe, openems, "Lobe of 11 at 30°, the best A21 of any phase (dB)"]
  B7.best: [-20, lower, low lobe, openems, "Lobe of 11 at 30°, design best (dB)"]
  B7.gain: [19.7, equal, gain, openems, "Gain of 11 at 30°, the cavity model's taper and A21 (dBi)"]
  B7.realised: [17.3, equal, gain, openems, "Its realised gain (dBi)"]
  B7.coupling: [-15, at most, none, openems, "Worst coupling, adjacent TM21 ports (dB)"]

  C1: [0.13, equal, displacement, cavity, "Phase centre displacement, |A21| = 1 (λ)"]
  C2.level: [-13.1, equal, level, cavity, "Lobe of 9 within ±60°, TM11 only (dB)"]
  C2.beamwidth: [8.2, equal, fine angle, cavity, "Beamwidth of 9, TM11 only (°)"]
  C3: [-17.7, equal, level, cavity, "Lobe of 9 within ±60°, published A21 (dB)"]
  C3.search: [-17.7, lower, level, cavity, "Lobe of 9 within ±60°, design paper_60 (dB)"]
  C4: [-15.5, lower, level, cavity, "Lobe of 21 within ±60°, design paper (dB)"]
  C4.gaps: [-15.5, equal, level, cavity, "Lobe of 21 within ±60°, from Table II's gaps (dB)"]
  C4.best: [-15.5, lower, level, cavity, "Lobe of 21 within ±60°, design best (dB)"]
  C5: [-19.5, lower, level, cavity, "Lobe of 21 thinned within ±60°, design thinned (dB)"]
  C5.gaps: [-19.5, equal, level, cavity, "Lobe of 21 thinned within ±60°, from Table II's gaps (dB)"]
  C6: [-21.2, equal, level, cavity, "Lobe of 21 at 0.5 λ, thinned, within ±60°, from Table III's gaps (dB)"]
  C6.search: [-21.2, lower, level, cavity, "Lobe of 21 at 0.5 λ, thinned, within ±60°, design paper (dB)"]
  C6.20: [-17, lower, rough level, cavity, "The same design's lobe at 20° (dB)"]
  C7.uniform: [-14, equal, high lobe, openems, "Lobe of 9 over ±90°, TM11 only (dB)"]
  C7.optimised: [-18.4, lower, high lobe, openems, "Lobe of 9 over ±90°, design paper (dB)"]
  C7.best: [-18.4, lower, high lobe, openems, "Lobe of 9 over ±90°, design best (dB)"]
  C7.uniform.gain: [16.8, equal, gain, openems, "Gain of 9, TM11 only (dBi)"]
  C7.optimised.gain: [16.1, equal, gain, openems, "Gain of 9, design paper (dBi)"]
  C8.tm21: [-13, equal, coupling, openems, "Worst coupling, adjacent TM21 ports (dB)"]
  C8.tm11: [-20, equal, coupling, openems, "Worst coupling, adjacent TM11 ports (dB)"]
  C8.within: [-20, at most, none, openems, "Worst coupling within an element (dB)"]

  D1.0: [0, equal, fine angle, multiplication, "Specular lobe at 0.6 λ (°)"]
  D1: [56.4, equal, fine angle, multiplication, "Scattering grating lobe at 0.6 λ (°)"]
  D1.openems: [56.4, equal, fine angle, openems, "Scattering grating lobe at 0.6 λ (°)"]
  D2: [5, equal, none, multiplication, "Number of scattering lobes at 1.4 λ"]
  D2.first: [20.92, equal, fine angle, multiplication, "First grating lobe at 1.4 λ, against equation 19 (°)"]
  D2.first.openems: [20.92, equal, fine angle, openems, "First grating lobe at 1.4 λ, against equation 19 (°)"]
  D2.second: [45.58, equal, fine angle, multiplication, "Second grating lobe at 1.4 λ, against equation 19 (°)"]
  D2.second.openems: [45.58, equal, fine angle, openems, "Second grating lobe at 1.4 λ, against equation 19 (°)"]

  E1.gain: [9.5, equal, gain, openems, "Element's realised gain (dBi)"]
  E1.beamwidth: [130, at least, none, openems, "Element's beamwidth in the scan plane (°)"]
  E2.0: [-15.7, equal, high lobe, analytic, "Lobe at 0°, published layout, element field cos^¼ θ (dB)"]
  E2.25: [-16.3, equal, high lobe, analytic, "Lobe at 25°, published layout, element field cos^¼ θ (dB)"]
  E2.50: [-15.4, equal, high lobe, analytic, "Lobe at 50°, published layout, element field cos^¼ θ (dB)"]
  E2.70: [-15.1, equal, high lobe, analytic, "Lobe at 70°, published layout, element field cos^¼ θ (dB)"]
  E2.0.openems: [-15.7, equal, high lobe, openems, "Lobe at 0°, published layout (dB)"]
  E2.25.openems: [-16.3, equal, high lobe, openems, "Lobe at 25°, published layout (dB)"]
  E2.50.openems: [-15.4, equal, high lobe, openems, "Lobe at 50°, published layout (dB)"]
  E2.70.openems: [-15.1, equal, high lobe, openems, "Lobe at 70°, published layout (dB)"]
  E2.best: [-15.1, lower, high lobe, openems, "Highest lobe of all seven beams, design best (dB)"]
  E3: [-15, at most, none, analytic, "Lobe at 75°, published layout, isotropic elements (dB)"]
  E3.search: [-15, lower, level, analytic, "Lobe at 75°, design layout_75, isotropic elements (dB)"]
  E4.0: [21.0, equal, gain, openems, "Realised gain at 0°, published layout (dBi)"]
  E4.70: [18.2, equal, gain, openems, "Realised gain at 70°, published layout (dBi)"]
  E4.0.best: [21.0, higher, gain, openems, "Realised gain at 0°, design best (dBi)"]
  E4.70.best: [18.2, higher, gain, openems, "Realised gain at 70°, design best (dBi)"]
  E4.beamwidth: [6.6, equal, fine angle, cavity, "Beamwidth at 0°, published layout (°)"]
  E4.beamwidth.openems: [6.6, equal, fine angle, openems, "Beamwidth at 0°, published layout (°)"]
  E5.045: [-10.2, equal, high lobe, cavity, "Highest lobe to ±69°, periodic at 0.45 λ (dB)"]
  E5.045.openems: [-10.2, equal, high lobe, openems, "Highest lobe to ±69°, periodic at 0.45 λ (dB)"]
  E5.075: [-4.8, equal, high lobe, cavity, "Highest lobe to ±55°, periodic at 0.75 λ (dB)"]
  E5.075.openems: [-4.8, equal, high lobe, openems, "Highest lobe to ±55°, periodic at 0.75 λ (dB)"]
  E6.coupling: [-19.3, equal, coupling, openems, "Worst coupling, published layout (dB)"]
  E6.active: [-10, at most, none, openems, "Worst active reflection to ±70° at elements 4, 8, 9 and 12 (dB)"]

# In dB, by folder and by the group of coupling.csv.
coupling:
  hexagonal7: # Table III and Fig. 16
    TM11-TM21 same element: about −25
    TM11-TM11 adjacent: below −30
    TM11-TM21 adjacent: below −30
    TM21-TM21 adjacent: about −20
    TM11-TM11 non-adjacent: below −30
    TM11-TM21 non-adjacent: below −30
    TM21-TM21 non-adjacent: below −30
  linear11: # section 5
    TM21-TM21 adjacent: below −15
  linear21: {}
  edpca9: # section V
    TM11 match: below −10
    TM21 match: below −10
    TM11-TM21 same element: below −20
    TM11-TM11 adjacent: about −20
    TM11-TM21 adjacent: below −20
    TM21-TM21 adjacent: "−13"
    TM11-TM11 non-adjacent: below −20
    TM11-TM21 non-adjacent: below −20
    TM21-TM21 non-adjacent: below −20
  sparse16: # section IV-A
    adjacent: below −19.3
    non-adjacent: below −19.3

# Why a claim differs.
explanations:
  - claims: [A5]
    cause: >-
      The paper's formulas do not give −30 dB with Table I's |A21| = 2. They do with about 1.5 (A5.search).
  - claims: [A5.best]
    cause: >-
      Our beam keeps its field at the horizon below −33 dB, where the paper's method leaves −15 dB on the beam's
      skirt. With the horizon free, the lobe is −29.6 dB and the horizon −24 dB. The published level is closed-form.
  - claims: [A6.50, A6.60]
    cause: >-
      Unknown. The paper's formulas, with its stated spacing and drive, give lower lobes than it reports.
      The beams peak at only 40° and 45°.
  - claims: [A7.20]
    cause: >-
      Ours is lower, and turns on the phase between the two feeds, which the paper does not give: 5° on the TM21 ports
      moves it to −27.4 dB. With direct probes it is −29.0 dB.
  - claims: [A8.adjacent, A8.other]
    cause: >-
      These are our worst pairs, which stand along x, where TM21 radiates most along the ground. The oblique pairs have
      −20.7 and −32.4 dB, as published. A direct probe gives the same, so the feed is not the cause.
      Paper B, by the same authors, gives −15 dB for a line along x (B7.coupling).
  - claims: [B4]
    cause: >-
      |A21| = 4.5 does not put the element's null on the grating lobe; 5.6 does (B4.search). The paper's taper
      is only plotted, so ours is the Chebyshev taper that it names as close.
  - claims: [B6.dual, B6.single]
    cause: >-
      Unknown. Ours integrates the total field over the hemisphere; the paper does not say how it finds
      directivity. Both of our losses are about 1 dB larger, so the advantage of the second mode is about the same.
  - claims: [B7.lobe]
    cause: >-
      In our array the two modes' embedded patterns do not cancel at the grating lobe with A21 at −90°, with
      direct probes or with the L-probe. Freeing A21's phase restores the null (B7.phase).
  - claims: [B7.gain]
    cause: >-
      No weights give more than 18.9 dBi at 30° on our array. It reflects little, so its gain is close to its realised
      gain, which is reproduced. The paper's 19.7 dBi is also above the cavity model's gain for this beam (designs.csv).
  - claims: [C6]
    cause: >-
      Table III's gaps do not give the published level, perhaps because they are rounded to 0.01 λ; the A21
      values are only plotted. The paper's method does reach it (C6.search).
  - claims: [C7.optimised]
    cause: >-
      In the array our TM21 ports put as little as 73 % of their power in their own mode, so a real A21 moves the phase
      centre less well than on the cavity model.
      With any amplitude and phase on each TM21 port the level is reached (C7.best).
  - claims: [E1.beamwidth]
    cause: >-
      The board sets it: the edges of the 100 × 150 mm one narrow a beam that reaches the horizon on an infinite ground.
  - claims: [E2.0.openems]
    cause: >-
      Ours is lower, and is the layout's own: isotropic elements with no coupling give −16.9 dB too. The published level
      is of the built array, with its feed network.
  - claims: [E2.70.openems]
    cause: >-
      Isotropic elements give −16.9 dB, and the mean embedded pattern −14.2 dB, as it is 4 dB lower at 70° than at the
      lobe. The rest is the patterns' differences: their gain at 70° rises from 2 to 8 dBi along the array. The paper
      does not give its array's board, which sets both.
  - claims: [E5.045.openems, E5.075.openems]
    cause: >-
      The levels are near the array factor's times the mean embedded pattern, which alone gives −10.8 and +0.7 dB. At 0.75 λ the
      grating lobe is at −31°, so the published level needs an element that is 4.8 dB stronger at 55° than there. Ours
      stand on an infinite ground, and are 0.7 dB weaker.
  - claims: [E2.0]
    cause: >-
      The published level is of the built array. This model has identical elements with no coupling.
  - claims: [E5.045, E5.075]
    cause: >-
      The published levels include coupling and a finite board. The closed-form element is nearly isotropic in the
      scan plane, so it gives a uniform line's −13 dB at 0.45 λ, and a grating lobe as high as the beam at 0.75 λ.
