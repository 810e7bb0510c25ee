"""Stock reduction: an unfished stock by age, run forward through its catches."""
