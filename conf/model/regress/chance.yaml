# What model=chance is under task=regress: the training mean.
name: chance
_target_: sklearn.dummy.DummyRegressor
strategy: mean
