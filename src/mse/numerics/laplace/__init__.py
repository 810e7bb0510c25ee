"""Likelihoods whose states are integrated out by Laplace's approximation (Tierney and Kadane 1986).

A model is a list of `Term`s. Each writes one row of its density, such as one year, in ordinary
arithmetic on `expressions`. Every derivative is generated from that (`derivatives`, `stages`), as a
`program` that one compiled `machine` runs over all the rows at once. So a new term needs no
derivatives and no compiling. `Problem` joins terms to tables, and `marginal` is the approximation.
"""
