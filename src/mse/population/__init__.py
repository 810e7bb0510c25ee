"""Population arithmetic shared by operating models, forecasts and reference points."""
