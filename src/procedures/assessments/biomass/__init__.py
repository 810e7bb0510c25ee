"""Models of one or two pools of fish: surplus production and depletion."""
