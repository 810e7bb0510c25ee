"""What the estimators that follow cohorts back through their catches share."""
