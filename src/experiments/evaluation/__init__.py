"""The closed loop as users run it: studies, replays, contracts and tuning."""
