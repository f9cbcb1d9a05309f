"""The fitted pair model, its match posteriors, and their consistency."""
