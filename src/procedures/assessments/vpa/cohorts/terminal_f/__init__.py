"""The VPA that starts from terminal Fs, whether they are given, averaged or tuned."""
