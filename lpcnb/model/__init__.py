"""The model: priors, input ensembles, a network's observables and its dynamics."""
