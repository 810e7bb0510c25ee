"""Stock-recruit curves, their fits and their tests."""
