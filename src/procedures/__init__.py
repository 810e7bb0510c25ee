"""What managers do: assessments, forecasts, harvest rules and limits on the advice."""
