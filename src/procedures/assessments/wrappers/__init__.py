"""Methods that mend the data, and then call another assessment."""
