# Radius of features=recurrence, in standard deviations.
features.recurrence.radius_unit: choice(sd)
features.recurrence.radius: tag(log, interval(0.1, 2))
