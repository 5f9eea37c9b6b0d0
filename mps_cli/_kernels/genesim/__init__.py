"""GENESIM's scan of the training image."""
