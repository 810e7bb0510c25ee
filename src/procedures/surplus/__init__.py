"""What the production models, and the rules that follow them, have in common."""
