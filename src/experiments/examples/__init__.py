"""Example data.

`cod.sen` and `cod.sum` are North Sea cod, Tables A7.5.1 and A7.5.2 of ICES (2013), Report of the
Working Group on Methods of Fish Stock Assessments.
"""

from pathlib import Path

COD = Path(__file__).with_name("cod.sen")
