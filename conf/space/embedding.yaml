# Dimension and delay of the embedding.
features.dim: range(2, 8)
features.delay: range(1, 13)
