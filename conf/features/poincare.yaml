# Poincare sections: where the return map and the complementary plots meet four curves.
poincare:
  _target_: phasebench.features.Poincare
  line: [1.0, 0.0] # section 1 is Y = aX + b, in microvolts; auto searches each recording
  parabola: [0.5, -8.0] # section 2 is Y = aX^2 + b; or auto
  radius: 0.9 # of the circle in sections 3 and 4; below 1
  counts: fraction # points for each segment, or their number
  angles: plain # mean and variance of the angles, or circular
  step_size: root # the search's stretching: a step's length (root), or its square
  combine: product # the search's merit: product or minimum of count and stretching
