"""`mse forecast`: catch options for a real stock, and how sure they are."""
