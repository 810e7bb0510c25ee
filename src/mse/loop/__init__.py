"""The closed loop and the interfaces of its roles."""
