"""The interface of each role in the loop. Built-in parts and users' own implement the same."""
