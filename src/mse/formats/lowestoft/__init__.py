"""The Lowestoft files of Darby and Flatman (1994), and SAM's variant of them."""
