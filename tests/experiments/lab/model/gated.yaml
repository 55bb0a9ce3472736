# Nearest centroid, which waits at the gate at step 2.
_target_: lab_parts.Gated
step: 0
