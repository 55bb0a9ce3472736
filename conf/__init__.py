"""The Hydra configs that ship with phasebench."""
