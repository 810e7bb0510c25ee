"""Finding the settings that change nothing, by doing a little of the work again without each."""
