# Guesses at random: the baseline that every model has to beat.
name: chance
_target_: phasebench.models.Guesser
strategy: uniform
