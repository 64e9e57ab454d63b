"""Maximum likelihood. `fit.py` fits one model, and `model_sets/fit.py` several."""
