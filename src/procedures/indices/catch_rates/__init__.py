"""Standardising commercial catch rates (Gavaris 1988)."""
