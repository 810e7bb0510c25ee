"""The printed example of Darby and Flatman (1994, appendices 11 to 13): ages 1-6, 1982-1991.

The catches are not printed, so they are rebuilt from the printed F and numbers, with M = 0.2.
"""

import numpy as np

YEAR_F = np.array([0.9536, 0.8762, 0.8627, 0.8943, 0.9408, 1.0226, 1.0756, 1.2078, 1.2430, 1.2])
SELECTION = np.array([0.2885, 0.8703, 1.0, 0.9629, 1.0039, 1.0])
RECRUITS = [3713, 4945, 5205, 6754, 6095, 13050, 5407, 3189, 3360, 7393]
FIRST_NUMBERS = [3713, 4057, 2697, 942, 170, 101]
# XSA's N and F in one cell of each cohort, by the positions of year and age.
_AGE_2_N = [4250, 2090, 2860, 3900, 4320, 3510, 8650, 3420, 1980, 2430]
_AGE_2_F = [0.9, 0.681, 0.62, 0.907, 0.856, 0.832, 0.928, 1.198, 0.915, 0.968]
XSA_CELLS = {(y, 1): cell for y, cell in enumerate(zip(_AGE_2_N, _AGE_2_F, strict=True))}
XSA_CELLS |= {(9, 0): (8460, 0.298), (1, 3): (924, 0.908), (0, 3): (1010, 0.944)}
XSA_CELLS |= {(0, 4): (188, 0.917)}


def _table(text):
    """Printed with a row an age; returned as (year, age)."""
    return np.array([row.split() for row in text.strip().splitlines()], float).T


F_RESIDUALS = _table("""
-0.1343 -0.0212  0.0654 -0.0277 -0.0446  0.0814  0.2462 -0.1033 -0.1017 -0.0009
 0.0755 -0.0808 -0.1270  0.1284  0.0431 -0.0533 -0.0050  0.1440 -0.1156  0.0832
-0.0640  0.0193 -0.0394  0.0703 -0.0279 -0.0450 -0.0963  0.1508 -0.0097  0.0782
 0.0625  0.0739  0.0040 -0.0362 -0.0534  0.0802 -0.0331 -0.0637  0.0010 -0.1341
 0.0504 -0.0492  0.0318 -0.0823  0.0561 -0.0941 -0.0185 -0.0501  0.0925 -0.1204
-0.0163 -0.0463 -0.0082 -0.0660 -0.0155 -0.0449  0.0496 -0.0626  0.0182 -0.0268
""")
TUNED_F = _table("""
0.141 0.231 0.314 0.230 0.227 0.377 0.560 0.243 0.247 0.218
0.905 0.682 0.622 0.908 0.862 0.837 0.935 1.211 0.951 1.039
0.892 0.895 0.824 0.959 0.915 0.979 0.981 1.380 1.290 1.218
0.981 0.925 0.834 0.826 0.840 1.072 1.006 1.104 1.264 1.177
1.033 0.831 0.915 0.813 1.003 0.900 1.083 1.174 1.359 1.292
0.969 0.884 0.857 0.866 0.919 0.984 1.023 1.219 1.304 1.229
""")
# Log catchability residuals: 1981-1991 at ages 1-5, and 1984-1991 at ages 2-5.
UK_RESIDUALS = _table("""
-0.25 -0.58 -0.47  0.13 -0.13 -0.82  0.42  0.83  0.12 0.03  0.40
 0.53  0.10 -0.29  0.00 -0.02 -0.56 -0.44  0.10  0.69 0.09 -0.09
 0.36  0.32  0.17 -0.11 -0.34 -0.44 -0.16 -0.32  0.29 0.64 -0.24
 0.52  0.14  0.26 -0.09 -0.31 -0.34 -0.69 -0.02 -0.01 0.50  0.24
 0.23  0.69  0.20  0.09 -0.29 -0.14 -0.78 -0.22  0.38 0.28 -0.19
""")
NI_RESIDUALS = _table("""
-0.30 -0.03 0.29 -0.12  0.00 -0.38  0.49  0.03
 0.12 -0.09 0.14  0.02  0.10 -0.20 -0.10  0.02
 0.18 -0.16 0.10  0.20  0.09 -0.41  0.11 -0.10
 0.25 -0.13 0.27  0.03 -0.05 -0.46  0.09  0.03
""")


def separable_numbers():
    n, z = np.empty((10, 6)), np.outer(YEAR_F, SELECTION) + 0.2
    n[0], n[:, 0] = FIRST_NUMBERS, RECRUITS
    for y in range(1, 10):
        n[y, 1:] = (n[y - 1] * np.exp(-z[y - 1]))[:-1]
    return n


def catches():
    """The seeded VPA's F gives each cohort's ratios of catches, and one cell of XSA's its scale."""
    f, n = np.outer(YEAR_F, SELECTION) + F_RESIDUALS, np.ones((10, 6))
    for y in range(1, 10):
        n[y, 1:] = (n[y - 1] * np.exp(-f[y - 1] - 0.2))[:-1]
    caught = n * f / (f + 0.2) * -np.expm1(-f - 0.2)
    born = np.subtract(*np.indices(n.shape))
    for (y, a), (numbers, rate) in XSA_CELLS.items():
        caught[born == y - a] *= numbers * np.exp(-0.1) * -np.expm1(-rate) / caught[y, a]
    caught[0, 5] *= FIRST_NUMBERS[5]  # A cohort of one cell, which no other touches.
    return caught
